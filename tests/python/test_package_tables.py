"""`run`, `open` and their tables."""

import gc
import shutil
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bifsweep as bs
from conftest import OLDEST, PROJECT

EVERY_ANALYSIS = PROJECT / "tests/fixtures/format-2/spec.yaml"
LOGISTIC = {"states": {"x": {"min": 0}}, "parameters": {"r": 1, "h": 0.16}, "equations": {"x": "r*x*(1 - x) - h"}}


def grid_only(**more):
    return {"model": LOGISTIC, "continuation": [], "curves": [], **more}


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    folder = tmp_path_factory.mktemp("every") / "out"
    return bs.run(EVERY_ANALYSIS), bs.run(EVERY_ANALYSIS, folder, threads=1), folder


def test_tables_in_memory_equal_stored_ones_for_every_analysis(both):
    in_memory, stored, folder = both
    assert list(in_memory) == list(stored) and len(stored) == 10
    assert in_memory.summary == stored.summary == bs.open(folder).summary
    for name in stored:
        expected = pq.read_table(folder / name)
        assert len(expected) > 0
        for table in (in_memory[name], stored[name]):
            assert len(table) == len(expected)
            assert pa.table(table).equals(expected) and table.to_arrow().equals(expected)
            assert table.to_dict() == expected.to_pydict()
            pd.testing.assert_frame_equal(table.to_pandas(), pd.read_parquet(folder / name), check_exact=True)
            for frame in (table.to_polars(), pl.DataFrame(table)):
                polars.testing.assert_frame_equal(frame, pl.read_parquet(folder / name), check_exact=True)
            assert duckdb.sql('select * from "table"').fetchall() == [
                tuple(row.values()) for row in expected.to_pylist()
            ]


def test_figures_from_memory_equal_the_stored_files(both, tmp_path):
    in_memory, _, folder = both
    assert sorted(in_memory.figures) == sorted(path.stem for path in folder.glob("figures/*.svg"))
    for name, figure in in_memory.figures.items():
        figure.save(tmp_path / "one.svg")
        assert (tmp_path / "one.svg").read_text() == (folder / f"figures/{name}.svg").read_text()


def test_pandas_needs_no_pyarrow(both, monkeypatch):
    expected = {name: table.to_pandas() for name, table in both[0].items()}
    monkeypatch.setattr(bs._table, "has_arrow_streams", lambda: False)
    for name, table in both[0].items():
        pd.testing.assert_frame_equal(table.to_pandas(), expected[name], check_exact=True)


def test_chosen_columns_come_in_the_order_asked(both):
    for results in both[:2]:
        table = results["equilibria"]
        assert table.to_arrow(["kind", "point", "name"]).equals(table.to_arrow().select(["kind", "point", "name"]))


@pytest.mark.parametrize("version", ["format-1", "format-2"])
def test_released_formats_open(version, recwarn):
    folder = PROJECT / "tests/fixtures" / version
    for name, table in bs.open(folder).items():
        assert table.to_arrow().equals(pq.read_table(folder / name))


def test_numbers_are_shared_and_outlive_the_results():
    results = bs.run(grid_only(grid={"h": [0.09, 0.16]}))
    first, second = (results["equilibria"].to_arrow()["x"].chunk(0) for _ in range(2))
    assert first.buffers()[1].address == second.buffers()[1].address
    del results, second
    gc.collect()
    assert sorted(first.to_pylist()) == pytest.approx([0.1, 0.2, 0.8, 0.9])


def test_a_table_without_rows_keeps_its_columns():
    table = bs.run(grid_only(grid={"h": [1, 2]}))["equilibria"]
    assert len(table) == 0 and table["x"] == []
    assert list(table.to_pandas()) == table.to_polars().columns == table.columns


@pytest.mark.parametrize(
    "axis",
    [
        (1, 2, 3),
        range(1, 4),
        np.arange(1, 4),
        np.linspace(1, 3, 3, dtype=np.float32),
        pd.Series([1, 2, 3], index=[7, 8, 9]),
        pl.Series([1.0, 2.0, 3.0]),
        pa.array([1, 2, 3]),
        [np.int8(1), Fraction(4, 2), Decimal("3.0")],
        {"from": np.float64(1), "to": "6/2", "points": np.int64(3)},
    ],
    ids=lambda axis: type(axis).__name__,
)
def test_many_things_serve_as_an_axis(axis):
    assert bs.run(grid_only(grid={"r": axis}))["points"]["r"] == [1, 2, 3]


def test_even_arrays_get_the_diagrams_of_spans_and_lists_do_not():
    h, r = np.linspace(0.05, 0.5, 10), np.geomspace(0.5, 2, 5)
    results = bs.run({"model": LOGISTIC, "grid": {"h": h, "r": r}})
    assert results["special_points"].to_dict(["h", "r"]) == {
        "h": pytest.approx([0.25, 0.16]),
        "r": pytest.approx([1, 0.64]),
    }
    assert set(results["curves"]["kind"]) == {"fold"} and results["points"]["r"][:5] == r.tolist()
    assert list(bs.run({"model": LOGISTIC, "grid": {"h": h.tolist(), "r": r + 1}})) == ["points", "equilibria"]


def test_axes_keep_every_bit():
    axis = np.random.default_rng(1).uniform(0.5, 2, 500)
    assert bs.run(grid_only(grid={"r": axis}))["points"]["r"] == axis.tolist()


DRAWS = {
    "growth": [1.5, 2.0, 1 / 3],
    "h": [0, 1, 0],
    "chain": [1, 2, None],
    "site": ["007", None, "b"],
    "junk": ["x"] * 3,
}


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, dict])
def test_a_frame_serves_as_samples_as_its_file_does(make, tmp_path):
    pq.write_table(pa.table(DRAWS), tmp_path / "draws.parquet")
    choice = {"columns": {"r": "growth", "h": "h"}, "keep": ("chain", "site")}

    def run(samples, out=None):
        with pytest.warns(bs.ResultWarning, match="skipped 1 column: `junk`"):
            return bs.run(grid_only(samples={"file": samples, **choice}), out, plot=False)

    of_file = run(tmp_path / "draws.parquet", tmp_path / "out")
    of_frame = run(make(DRAWS))
    # The folder takes them for the same samples.
    run(make(DRAWS), tmp_path / "out")
    assert of_frame["points"].to_arrow().equals(of_file["points"].to_arrow())
    assert of_frame["points"]["site"] == DRAWS["site"] and of_frame["points"]["r"] == DRAWS["growth"]


def test_a_named_index_is_a_column():
    frame = pd.DataFrame({"h": [0.1, 0.2]}, index=pd.Index([2.0, 3.0], name="r"))
    assert bs.run(grid_only(samples=frame))["points"].to_dict(["r", "h"]) == {"r": [2, 3], "h": [0.1, 0.2]}


def holding_itself():
    values = [1]
    values.append(values)
    return values


@pytest.mark.parametrize(
    ("spec", "arguments", "words"),
    [
        (grid_only(gird={}), {}, "unknown key `gird`.*`grid`"),
        (grid_only(grid={"hh": [1]}), {}, "in `grid.hh`.*did you mean `h`"),
        (grid_only(grid={"h": np.array([1, np.nan])}), {}, r"grid.h\[1\].*finite"),
        (grid_only(grid={"h": np.ones((2, 2))}), {}, r"grid.h\[0\].*expected a number"),
        (grid_only(grid={"h": np.array([])}), {}, "grid.h.*empty"),
        (grid_only(grid={"h": np.array([1j])}), {}, r"grid.h\[0\].*complex"),
        (grid_only(grid={"h": {1, 2}}), {}, "grid.h.*set"),
        (grid_only(grid={"h": holding_itself()}), {}, "hold itself"),
        (grid_only(grid={1: [1]}), {}, "in `grid`: the key 1"),
        (grid_only(grid={"h": range(10**12)}), {}, "of memory.*give `out`"),
        (grid_only(grid={"h": [10**400]}), {}, "spec"),
        ({"model": {**LOGISTIC, "equations": {"x": lambda x: x}}}, {}, "model.equations.x.*as text"),
        (grid_only(samples=pd.DataFrame({"h": [1, None]})), {}, "`h` is missing or not finite at position 1"),
        (grid_only(samples=pl.DataFrame({"h": ["1", "much"]})), {}, "`h` holds 'much' at position 1"),
        (grid_only(samples=pd.DataFrame({"h": []})), {}, "no samples"),
        (grid_only(samples=pd.DataFrame([[1, 2]], columns=["h", "h"])), {}, "two columns"),
        (grid_only(samples={"h": [1], "r": [1, 2]}), {}, "differ in length"),
        (grid_only(samples=np.ones((2, 2))), {}, "no named columns"),
        (grid_only(), {"set": {"x": 1}}, "`set`.*not a parameter"),
        (grid_only(), {"set": {"h": float("inf")}}, "`h` must be a finite number"),
        (grid_only(), {"set": "h=1"}, "`set` must be a dict"),
        (grid_only(), {"threads": 0}, "`threads`"),
        (grid_only(), {"force": "no"}, "`force`"),
        (grid_only(), {"out": 3}, "`out`"),
        ("no-such.yaml", {}, "no-such.yaml"),
        ([], {}, "a dict or a path"),
    ],
)
def test_bad_input_names_the_key(spec, arguments, words):
    with pytest.raises(bs.InputError, match=words) as raised:
        bs.run(spec, **arguments)
    assert isinstance(raised.value, ValueError)


def test_a_missing_name_lists_the_others():
    results = bs.run(grid_only())
    assert results.get("curves") is None
    with pytest.raises(KeyError, match="points, equilibria"):
        results["point"]
    with pytest.raises(bs.InputError, match="no column 'y'.*x"):
        results["equilibria"].to_polars(["y"])


def test_another_spec_needs_force_and_does_not_pass_for_the_first(tmp_path):
    first = bs.run(grid_only(grid={"h": [0.1]}), tmp_path, plot=False)
    with pytest.raises(bs.InputError, match="`force=True`"):
        bs.run(grid_only(grid={"h": [0.2]}), tmp_path)
    assert bs.run(grid_only(grid={"h": [0.2]}), tmp_path, force=True, plot=False)["points"]["h"] == [0.2]
    with pytest.raises(OSError, match="replaced"):
        first["points"].to_polars()
    with pytest.raises(OSError, match="open it again"):
        first.plot()


def test_stored_rows_are_read_late_and_checked(both, tmp_path, monkeypatch):
    shutil.copytree(both[2], tmp_path / "copy")
    monkeypatch.chdir(tmp_path)
    results = bs.open("copy")
    monkeypatch.chdir("/")
    (part,) = (tmp_path / "copy/points").iterdir()
    part.write_bytes(part.read_bytes()[::-1])
    assert results["equilibria"].to_arrow().equals(both[0]["equilibria"].to_arrow())
    with pytest.raises(OSError, match="grid-00000000.parquet: is damaged"):
        results["points"].to_pandas()
    with pytest.raises(pa.ArrowInvalid, match="is damaged"):
        pa.table(results["points"])
    part.unlink()
    with pytest.warns(bs.ResultWarning, match="PARTIAL"):
        assert not bs.open(tmp_path / "copy").complete


def test_warnings_point_to_the_caller():
    with pytest.warns(bs.ResultWarning, match="degenerate") as caught:
        results = bs.run(grid_only(grid={"r": [0, 1], "h": [0]}))
    assert [str(warning.message) for warning in caught] == results.warnings
    assert caught[0].filename == __file__


def test_a_limit_on_memory_is_heeded():
    code = """
import resource, bifsweep
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
axis = {"from": 0.5, "to": 8, "points": 2000}
try:
    bifsweep.run({"model": "taxed-predator", "grid": {"r1": axis, "r2": axis}, "curves": []}, threads=1)
except bifsweep.InputError as error:
    print(error)
"""
    assert "give `out`" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_the_oldest_readers_take_tables_too():
    code = """
import bifsweep, duckdb
found = bifsweep.Model("taxed-predator").equilibria(tau1=0.5)
assert list(found.to_pandas().name) == found.to_polars()["name"].to_list() == found["name"]
"""
    subprocess.run([OLDEST, "-c", code], check=True)

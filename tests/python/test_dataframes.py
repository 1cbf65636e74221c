import json
import subprocess
import sys

import duckdb
import jsonschema
import pandas as pd
import polars as pl
import pytest
import yaml

from conftest import PROJECT

SMALL = """
model: taxed-predator
grid:
  tau1: {from: 0, to: 0.65, points: 100}
  r1: {from: 0.5, to: 8, points: 100}
"""


def test_three_libraries_count_the_same(bifsweep, tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    bifsweep("run", "small.yaml", "--out", "out", "--no-plot")
    # From `floor 100`, the hand-written solver in benches/.
    expected = (51758, 15879)
    equilibria, points = tmp_path / "out/equilibria", tmp_path / "out/points"
    frame = pd.read_parquet(equilibria)
    assert (len(frame), frame.stable.sum()) == expected
    assert pl.read_parquet(equilibria).select(pl.len(), pl.col("stable").sum()).row(0) == expected
    assert duckdb.sql(f"select count(*), count_if(stable) from '{equilibria}/*.parquet'").fetchall() == [expected]
    assert duckdb.sql(f"select sum(n_equilibria), sum(n_stable) from '{points}/*.parquet'").fetchall() == [expected]
    assert set(pd.read_parquet(points).status) == {"complete"}


def test_every_table_has_the_manifests_columns():
    folder = PROJECT / "tests/fixtures/format-1"
    for table, schema in json.loads((folder / "manifest.json").read_text())["tables"].items():
        names = [column["name"] for column in schema["columns"]]
        assert list(pd.read_parquet(folder / table).columns) == names
        assert pl.read_parquet(folder / table).columns == names
        assert duckdb.sql(f"from '{folder / table}/*.parquet'").columns == names


@pytest.mark.parametrize("writer", ["pandas", "polars"])
def test_samples_from_parquet(bifsweep, tmp_path, writer):
    draws = {"r1": [7, 2, 5], "tau1": [0.1, 0.2, 0.3]}
    if writer == "pandas":
        pd.DataFrame(draws, index=[9, 4, 7]).to_parquet(tmp_path / "draws.parquet")
    else:
        pl.DataFrame(draws).write_parquet(tmp_path / "draws.parquet")
    (tmp_path / "spec.yaml").write_text("model: taxed-predator\nsamples: draws.parquet")
    bifsweep("run", "spec.yaml", "--out", "out")
    assert pd.read_parquet(tmp_path / "out/points")[["r1", "tau1"]].to_dict("list") == draws


def test_a_pandas_index_that_is_stored_as_a_range_is_a_column(bifsweep, tmp_path):
    draws = pd.DataFrame({"tau1": [0.1, 0.2, 0.3]}, index=pd.RangeIndex(2, 8, 2, name="r1"))
    draws.to_parquet(tmp_path / "draws.parquet")
    (tmp_path / "spec.yaml").write_text("model: taxed-predator\nsamples: draws.parquet")
    bifsweep("run", "spec.yaml", "--out", "out", "--no-plot")
    assert list(pd.read_parquet(tmp_path / "out/points").r1) == [2, 4, 6]


def test_the_example_script_redraws_a_diagram(bifsweep, tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    bifsweep("run", "small.yaml", "--out", "out", "--no-plot")
    script = PROJECT / "examples/redraw.py"
    printed = subprocess.check_output([sys.executable, script, "out", "diagram.png"], cwd=tmp_path, text=True)
    assert "S* | S3" in printed and "0.436075" in printed
    assert (tmp_path / "diagram.png").stat().st_size > 10_000


def test_the_schema_accepts_every_shipped_spec(bifsweep):
    schema = json.loads(bifsweep("schema"))
    specs = [path for path in (PROJECT / "sweeps").rglob("*.yaml") if path.parent.name != "models"]
    assert specs
    for path in specs:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    jsonschema.validate({"model": yaml.safe_load(bifsweep("models", "taxed-predator"))}, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"model": "taxed-predator", "gird": {}}, schema)

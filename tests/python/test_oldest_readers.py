"""BIFSWEEP_OLDEST_PYTHON names a Python with .ci/requirements-oldest.txt; by default the one that .ci/run makes."""

import json
import shutil
import subprocess

import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

from conftest import OLDEST, PROJECT

WITHOUT_ROWS = "model: {states: [x], parameters: {a: 1}, equations: {x: a + x^2}}\ngrid: {a: [1, 2]}"
MANY_PARTS = """
model: taxed-predator
grid: {r1: {from: 0.5, to: 8, points: 100}, tau1: {from: 0, to: 0.65, points: 100}}
"""


def assert_read_alike(folder):
    printed = subprocess.check_output([OLDEST, PROJECT / "tests/python/read_with_oldest.py", folder])
    for table, readings in json.loads(printed).items():
        expected = [list(row.values()) for row in pq.read_table(folder / table).to_pylist()]
        assert readings.pop("datafusion") == len(expected), table
        for reader, rows in readings.items():
            assert rows == expected, (table, reader)


@pytest.mark.parametrize(
    "spec",
    [
        (PROJECT / "tests/fixtures/format-1/spec.yaml").read_text(),
        WITHOUT_ROWS,
        MANY_PARTS + "store: {equilibria: stable}",
    ],
)
def test_the_oldest_readers_get_the_same_cells_from_fresh_tables(bifsweep, tmp_path, spec):
    (tmp_path / "spec.yaml").write_text(spec)
    bifsweep("run", "spec.yaml", "--out", "out", "--no-plot")
    assert_read_alike(tmp_path / "out")


def test_they_read_upgraded_results(bifsweep, tmp_path):
    shutil.copytree(PROJECT / "tests/fixtures/format-1", tmp_path / "old")
    bifsweep("upgrade", "old")
    assert_read_alike(tmp_path / "old")


def test_pyarrow_skips_row_groups_by_our_statistics(bifsweep, tmp_path):
    (tmp_path / "spec.yaml").write_text(MANY_PARTS)
    bifsweep("run", "spec.yaml", "--out", "out", "--no-plot")
    table = ds.dataset(tmp_path / "out/equilibria")
    low = ds.field("r1") < 0.6
    groups = [group for part in table.get_fragments() for group in part.split_by_row_group()]
    kept = [group for part in table.get_fragments() for group in part.split_by_row_group(low)]
    assert len(groups) > 2 and len(kept) == 1
    whole = table.to_table().to_pandas()
    assert table.count_rows(filter=low) == (whole.r1 < 0.6).sum()
    assert table.to_table(filter=ds.field("tau1") <= 0).num_rows == (whole.tau1 == 0).sum() > 0

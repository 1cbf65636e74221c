"""Run by the Python that has the oldest readers: prints each one's cells of each table of a folder, as JSON."""

import json
import sys
from pathlib import Path

import datafusion
import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq

folder = Path(sys.argv[1])
cells = {}
for table in json.loads((folder / "manifest.json").read_text())["tables"]:
    path = folder / table
    frame = pd.read_parquet(path)
    cells[table] = {
        "polars": pl.read_parquet(f"{path}/*.parquet").rows(),
        "pyarrow": [list(row.values()) for row in pq.read_table(path).to_pylist()],
        "pandas": frame.astype(object).where(frame.notna(), None).to_numpy().tolist(),
        "duckdb": duckdb.sql(f"from '{path}/*.parquet'").fetchall(),
        "datafusion": datafusion.SessionContext().read_parquet(f"{path}/").count(),
    }
json.dump(cells, sys.stdout)

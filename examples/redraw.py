"""Loads the results of sweeps/tax-growth.yaml, and redraws the diagram in the tax.

python examples/redraw.py results/tax-growth diagram.png
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import polars as pl


def main(results: Path, figure: Path) -> None:
    # polars reads lazily, so this works on tables that are larger than memory.
    print(pl.scan_parquet(results / "points").group_by("regime").len().collect())

    branches = pd.read_parquet(results / "branches").query("analysis == 'tau1'")
    special = pd.read_parquet(results / "special_points").query("analysis == 'tau1'")
    print(special[["kind", "tau1", "x"]])

    _, axes = plt.subplots()
    for _, branch in branches.groupby("branch"):
        axes.plot(branch.tau1, branch.x, "--", color="grey", linewidth=1)
        axes.plot(branch.tau1, branch.x.where(branch.stable), color="black")
    for point in special.itertuples():
        axes.annotate(str(point.kind), (point.tau1, point.x), xytext=(5, 5), textcoords="offset points")
    axes.plot(special.tau1, special.x, "o")
    axes.set(xlabel="tax", ylabel="prey")
    plt.savefig(figure, dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

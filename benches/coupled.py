"""Sweeps of coupled models, and a census."""

from functools import partial

import numpy as np
import polars as pl

from measure import Bench, Rows, Spec, best, in_turns, load, same, shuffled_rounds
from peers import auto

MODELS = ["four_patches", "eight_patches", "two_stage_switch", "enzyme_chain", "eight_species", "lorenz84"]
STATES = [f"{species}{patch}" for species in "xy" for patch in range(1, 5)]


def beside_floor(bench: Bench, spec: Spec) -> tuple[str, str]:
    """The time a point, and its ratio to `floor`'s, whose grid has a million."""
    floor, own = shuffled_rounds(5, partial(bench.floor, 1), partial(bench.run, spec, repeats=1))
    micros = 1e6 * best(own).cpu / len(bench.table("points"))
    return f"{micros:,.1f} µs a point", f"{micros / best(floor).cpu:,.0f} x `floor`"


def by_auto(bench: Bench) -> Rows:
    """AUTO follows each equilibrium that there is without fishing along E, for some of the rates of dispersal."""
    spec = load("four_patches")
    efforts = np.linspace(0, 4, 100)
    step = float(efforts[1])
    rates = [float(rate) for rate in np.linspace(0.01, 3, 100)[::11]]
    bench.run({**spec, "grid": {"D": rates, "E": [-2 * step]}}, repeats=1)
    starts = [
        ({1: row["E"], 2: row["D"]}, [row[name] for name in STATES]) for row in bench.table("equilibria").to_dicts()
    ]
    peer = auto.Auto(bench.folder, "four_patches", len(STATES))

    def lines() -> tuple[float, int]:
        followed = [peer.line(parameters, state, step, len(efforts)) for parameters, state in starts]
        return sum(cpu for cpu, _ in followed), sum(stable for _, stable in followed)

    bench.run({**spec, "grid": {"D": rates, "E": spec["grid"]["E"]}}, repeats=1)
    stable = bench.table("equilibria").filter(pl.col("stable")).height
    # With its fixed steps, AUTO may slip on to the other branch where two cross.
    found = lines()[1]
    same("AUTO", True, 0.99 * stable <= found <= stable)
    ours, theirs = in_turns(3, bench.cpu(spec), lambda: lines()[0])
    micros = 1e6 * theirs / (len(rates) * len(efforts))
    work = f"`four_patches` by AUTO-07p, starts given by hand; finds {found} of {stable} stable ones"
    yield work, f"{micros:.0f} µs a point", f"{micros / (100 * ours):.1f} x bifsweep"


def coupled(bench: Bench) -> Rows:
    for name in MODELS:
        measured, ratio = beside_floor(bench, load(name))
        share = (bench.table("points")["status"] == "complete").sum() / len(bench.table("points"))
        yield f"`{name}`, 100 x 100, all stored; {share:.0%} `complete`", measured, ratio
    yield from by_auto(bench)
    yield "A census of 8 starts, `where_it_oscillates`, 40 x 40", *beside_floor(bench, load("where_it_oscillates"))

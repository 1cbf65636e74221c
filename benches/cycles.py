"""Families of cycles, and curves of their bifurcations in two parameters, beside AUTO-07p on the same mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from measure import Bench, Rows, Spec, axis, in_turns, load, same
from peers import auto, auto_cycles
from peers.auto_cycles import INTERVALS, Branch

# With no search for other starts, by simulation or outside the range, the time is that of the steps.
STEPS_ONLY = {"intervals": INTERVALS, "census": 0, "margin": 0}
COARSE, FINE = 0.04, 0.0005
CYCLE_KINDS = ["cycle_fold", "period_doubling", "torus", "homoclinic"]


@dataclass
class Curve:
    """A curve that crosses the whole range of the second parameter, in a box with no other kind of curve of cycles."""

    work: str
    kind: str
    model: Spec
    box: dict[str, list[float]]
    by_auto: Callable[[Path], Branch]
    # Where AUTO must end. These points were solved by multiple shooting, with scipy's DOP853 at 1e-12.
    end: tuple[float, float]
    # It must hold the Hopf curve that the cycles are born on.
    margin: float = 0.5

    def spec(self, spacing: float) -> Spec:
        cycles = {**STEPS_ONLY, "doublings": 0, "margin": self.margin}
        curves = {"parameters": self.box, "spacing": spacing, "cycles": cycles}
        return {**self.model, "curves": [curves]}


CURVES = [
    Curve(
        "A step of a curve of folds of cycles",
        "cycle_fold",
        {"model": "taxed-predator"},
        {"tau1": [0.24, 0.36], "r1": [3, 4]},
        auto_cycles.taxed_predator_folds,
        (0.344363513, 4),
    ),
    Curve(
        "A step of a period-doubling curve, `freire_circuit`",
        "period_doubling",
        load("freire_circuit"),
        # The second doubling is just outside, from nu = -0.617.
        {"nu": [-0.6168, -0.612], "beta": [0.48, 0.52]},
        partial(auto_cycles.freire_curve, kind=auto_cycles.PERIOD_DOUBLING),
        (-0.614786362, 0.48),
        margin=6,
    ),
    Curve(
        "A step of a torus curve, `freire_circuit`",
        "torus",
        load("freire_circuit"),
        {"nu": [-0.61, -0.595], "beta": [0.48, 0.52]},
        partial(auto_cycles.freire_curve, kind=auto_cycles.TORUS),
        (-0.597367588, 0.48),
    ),
    Curve(
        "A step of a homoclinic curve, `bogdanov_takens`",
        "homoclinic",
        load("bogdanov_takens"),
        {"b1": [-0.25, -0.05], "b2": [-1, -0.75]},
        auto_cycles.bogdanov_takens_homoclinics,
        (-0.213602198, -1),
    ),
]


def near(what: str, value: float, expected: float, tolerance: float) -> None:
    if not abs(value - expected) <= tolerance:
        raise RuntimeError(f"{what}: {value} is not within {tolerance} of {expected}")


def beside_auto(ours: float, theirs: float) -> tuple[str, str]:
    return f"{1e3 * ours:.2f} ms", f"{ours / theirs:.2f} of AUTO's {1e3 * theirs:.2f} ms"


def cycles(bench: Bench) -> Rows:
    families: Spec = {"parameter": "tau1", "range": [0, 0.69], "over": {"r2": axis(1, 1.01, 10)}}
    specs = [
        {"model": "taxed-predator", "continuation": [{**families, "cycles": setting}]}
        for setting in (False, STEPS_ONLY)
    ]
    peer = auto.Auto(bench.folder)
    without, cpu, theirs = in_turns(25, *map(bench.cpu, specs), lambda: peer.cycle()[0])
    bench.run(specs[1], repeats=1)
    table, period = bench.table("cycles"), peer.cycle()[1]
    same("period at tau1 = 0", round(table.filter(r2=1, tau1=0)["period"].item(), 3), round(period, 3))
    yield f"A cycle with its multipliers, {INTERVALS} intervals", *beside_auto((cpu - without) / len(table), theirs)


def long_chain(bench: Bench) -> Rows:
    """One family from its Hopf point, which AUTO follows in as many steps."""
    model, end = load("feedback_chain"), 4.0
    stages = len(model["model"]["states"])
    family: Spec = {"parameter": "a", "range": [2, end]}
    specs = [{**model, "continuation": [{**family, "cycles": setting}]} for setting in (False, STEPS_ONLY)]
    bench.run(specs[1], repeats=1)
    table = bench.table("cycles")
    branch = auto_cycles.feedback_chain_cycles(bench.folder, stages, end).in_steps(len(table))
    ours, (_, signed_step, *_, period) = table.filter(a=end), branch.follow()[1][-1]
    near(f"period at a = {end}", ours["period"].item(), period, 1e-4)
    same(f"stability at a = {end}", ours["stable"].item(), signed_step < 0)
    searching = {**model, "continuation": [{**family, "cycles": {"intervals": INTERVALS}}]}
    without, cpu, with_search, theirs = in_turns(3, *map(bench.cpu, [*specs, searching]), branch.step_cpu)
    work = f"A cycle with its multipliers, `feedback_chain`, {stages} states"
    yield work, *beside_auto((cpu - without) / len(table), theirs)
    yield (
        "The same with its share of the search for other families",
        *beside_auto((with_search - without) / len(table), theirs),
    )


def endless(bench: Bench) -> Rows:
    """Chua's circuit with its cubic has infinitely many families, so the default budgets decide the time."""
    equations = {"x": "a*(y + x/6 - x^3/16)", "y": "x - y + z", "z": "-b*y"}
    model = {"states": ["x", "y", "z"], "parameters": {"a": 9, "b": 14}, "equations": equations}
    analyses: dict[str, Spec] = {
        "diagram": {"continuation": [{"parameter": "a", "range": [6, 16], "cycles": True}]},
        "plane": {"curves": [{"parameters": {"a": [6, 16], "b": [10, 20]}, "cycles": True}]},
    }
    for name, analysis in analyses.items():
        cost = bench.run({"model": model, **analysis}, repeats=1)
        same(f"a warning of what the {name} leaves", "could not be started" in cost.printed, True)
        yield f"Endless cycles: a {name} of Chua's circuit, with the default budget", f"{cost.cpu:.0f} s", ""


def cycle_rows(bench: Bench, curve: Curve, spacing: float) -> pl.DataFrame:
    """Runs bifsweep, and gives the rows that lie on curves of cycles."""
    bench.run(curve.spec(spacing), repeats=1)
    rows = bench.table("curves").filter(pl.col("kind").is_in(CYCLE_KINDS))
    same(f"curves of cycles in {curve.box}", rows["kind"].unique().to_list(), [curve.kind])
    return rows


def steps_through(rows: pl.DataFrame, curve: Curve, point: tuple[float, float]) -> int:
    """The length of our curve through a point of AUTO's. Freire's circuit also has near mirror images of its curves."""
    first, second = curve.box
    own = [part.sort(second) for part in rows.partition_by("curve")]
    value, steps = min(
        ((float(np.interp(point[1], part[second], part[first])), len(part)) for part in own),
        key=lambda crossing: abs(crossing[0] - point[0]),
    )
    near(f"{first} of the {curve.kind} curve at {second} = {point[1]}", value, point[0], 1e-5)
    return steps


def cycle_curves(bench: Bench) -> Rows:
    """The cost of a step is the growth of the time with their number. AUTO crosses the box in as many as at `FINE`."""
    for curve in CURVES:
        branch = curve.by_auto(bench.folder)
        points = branch.points()
        for name, value, expected in zip(curve.box, points[-1], curve.end, strict=True):
            near(f"{name} at the end of AUTO's {curve.kind} curve", value, expected, 1e-5)
        few, many = (cycle_rows(bench, curve, spacing) for spacing in (COARSE, FINE))
        branch = branch.in_steps(steps_through(many, curve, points[len(points) // 2]))
        coarse, fine, theirs = in_turns(7, bench.cpu(curve.spec(COARSE)), bench.cpu(curve.spec(FINE)), branch.step_cpu)
        yield curve.work, *beside_auto((fine - coarse) / (len(many) - len(few)), theirs)

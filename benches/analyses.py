"""Continuation and simulation, both of taxed-predator."""

import time

import numpy as np
import polars as pl
from scipy.integrate import solve_ivp

from measure import Bench, Rows, axis, in_turns, same
from peers import auto, closed_form

MODEL = {"model": "taxed-predator"}


def continuation(bench: Bench) -> Rows:
    peer = auto.Auto(bench.folder)
    diagrams = {"parameter": "tau1", "range": [0, 0.69], "over": {"r1": axis(0.5, 8, 1000)}}
    ours = bench.run({**MODEL, "continuation": [diagrams]}).cpu
    rates = bench.table("branches")["r1"].unique().sort().to_list()[10::20]
    seconds, kinds = min((peer.diagrams(rates) for _ in range(3)), key=lambda result: result[0])
    found = bench.table("special_points").filter(pl.col("r1").is_in(rates))["kind"].to_list()
    same("folds and Hopf points", (found.count("fold"), found.count("hopf")), kinds)
    theirs = seconds * 1000 / len(rates)
    yield "1,000 whole diagrams in tau1", f"{ours:.2f} s", f"{ours / theirs:.3f} of AUTO's {theirs:.1f} s"

    # The cost of a step is the growth of the time with their number, in a box that holds the Hopf curve alone.
    box = {"parameters": {"tau1": [0.3, 0.45], "r1": [5, 8]}, "over": {"r2": axis(1, 1.01, 5)}}
    specs, steps = [{**MODEL, "curves": [{**box, "spacing": spacing}]} for spacing in (0.04, 0.0003)], []
    for spec in specs:
        bench.run(spec, repeats=1)
        same("curves", bench.table("curves")["kind"].unique().to_list(), ["hopf"])
        steps.append(len(bench.table("curves")))
    coarse, fine, step = in_turns(25, *map(bench.cpu, specs), peer.hopf_step)
    ours, theirs = 1e6 * (fine - coarse) / (steps[1] - steps[0]), 1e6 * step
    yield "A step of a Hopf curve", f"{ours:.1f} µs", f"{ours / theirs:.2f} of AUTO's {theirs:.1f} µs"


def simulation(bench: Bench) -> Rows:
    starts = np.random.default_rng(0).uniform(0.1, 3, (10_000, 3)).round(6)
    initial = [dict(zip("xyE", start.tolist(), strict=True)) for start in starts]
    ours = bench.run({**MODEL, "simulate": [{"initial": initial, "until": 200, "samples": 11}]}, repeats=3).cpu
    tried = starts[:20]

    def by_scipy(method: str, tolerance: float) -> tuple[float, closed_form.Array]:
        began = time.process_time()
        runs = [
            solve_ivp(
                closed_form.log_rates, (0, 200), np.log(start), method, rtol=max(tolerance / 30, 3e-14), atol=tolerance
            )
            for start in tried
        ]
        return (time.process_time() - began) / len(tried), np.exp([run.y[:, -1] for run in runs])

    _, exact = by_scipy("DOP853", 1e-13)
    error = np.abs(bench.table("trajectories").filter(t=200)[: len(tried)]["x", "y", "E"].to_numpy() - exact).max()

    # scipy gets logarithms too, and its fastest method at the loosest tolerance that is as accurate.
    def cheapest(method: str) -> float:
        trials = (by_scipy(method, 10 ** (-half_decades / 2)) for half_decades in range(12, 26))
        return next((seconds for seconds, ends in trials if np.abs(ends - exact).max() <= error), np.inf)

    seconds, method = min((cheapest(method), method) for method in ["RK45", "DOP853", "LSODA"])
    beside = f"{seconds * len(starts) / ours:.0f} x as fast as `solve_ivp` ({method})"
    yield f"10,000 trajectories to t = 200, error {error:.0e}", f"{ours:.2f} s", beside

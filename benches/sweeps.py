"""Equilibria over a grid."""

import re
import subprocess
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import yaml

from measure import PROJECT, Bench, Cost, Rows, Spec, axis, best, in_turns, same, shuffled_rounds, timed
from peers import auto, closed_form, multistart


def grid_only(model: Any, grid: Spec, **more: Any) -> Spec:
    return {"model": model, "grid": grid, "continuation": [], "curves": [], **more}


def tax_growth(points: int, model: Any = "taxed-predator", prefix: str = "", **more: Any) -> Spec:
    return grid_only(model, {f"{prefix}tau1": axis(0, 0.65, points), f"{prefix}r1": axis(0.5, 8, points)}, **more)


def renamed(bench: Bench) -> Spec:
    """taxed-predator with a prefix on every name."""
    text = subprocess.check_output([bench.binary, "models", "taxed-predator"], text=True)
    model = yaml.safe_load(text)
    names = "|".join([*model["states"], *model["parameters"], *model["definitions"]])
    return tax_growth(1000, {**yaml.safe_load(re.sub(rf"\b({names})\b", r"my_\1", text)), "name": "mine"}, "my_")


def ratio(above: list[Cost], below: list[Cost], clock: str = "cpu", factor: float = 1) -> str:
    """Of the best times, and in brackets of the medians."""
    times = [[getattr(cost, clock) for cost in costs] for costs in (above, below)]
    least, middle = (factor * pick(times[0]) / pick(times[1]) for pick in (min, median))
    return f"{least:.2f} ({middle:.2f})"


def sweep(bench: Bench) -> Rows:
    variants = [(tax_growth(1000, store={"equilibria": "none"}), 1), (renamed(bench), 1)]
    variants += [(tax_growth(1000), 2), (tax_growth(1000), 1)]
    runs = [partial(bench.run, spec, threads, repeats=1) for spec, threads in variants]
    floor, two_floors, regimes, own, two, full = shuffled_rounds(40, partial(bench.floor, 1), bench.two_floors, *runs)
    bench.run(tax_growth(1000), repeats=1)
    same("floor", bench.counts(), tuple(int(line.split()[1]) for line in floor[0].printed.splitlines()[:2]))
    size = bench.bytes() / 1e6
    yield "`floor`, nothing stored", f"{best(floor).cpu:.3f} s", ""
    for work, costs in [("All equilibria and eigenvalues, to Parquet", full), ("Regime map only", regimes)]:
        yield work, f"{best(costs).cpu:.3f} s", f"{ratio(costs, floor)} x `floor`"
    for model in ["reserve-competition", "reserve-two-efforts"]:
        cpu = bench.run(grid_only(model, {"tau1": axis(0, 3, 1000), "r1": axis(0.5, 10, 1000)}), repeats=3).cpu
        yield f"`{model}`, all stored", f"{cpu:.2f} s", f"{cpu / best(floor).cpu:.1f} x `floor`"
    yield "Every name changed", f"{best(own).cpu:.3f} s", f"{ratio(own, full)} x the built-in"
    beside = f"{ratio(full, two, 'wall')} x as fast as 1; two `floor`s at once, {ratio(floor, two_floors, 'wall', 2)}"
    yield "2 threads, wall time", f"{best(two).wall:.3f} s", beside
    yield "Output", f"{size:.0f} bytes a point", ""
    yield "Peak memory", f"{bench.peak_megabytes(tax_growth(1000), 1):.0f} MB", ""
    models = [line.split()[0] for line in timed([bench.binary, "models"], bench.folder).printed.splitlines()]
    slowest = max(best([timed([bench.binary, "point", name], bench.folder) for _ in range(5)]).wall for name in models)
    yield "`point`, slowest built-in model, wall time", f"{1e3 * slowest:.0f} ms", ""
    main = bench.run(yaml.safe_load((PROJECT / "sweeps/tax-growth.yaml").read_text()), threads=2, plot=True)
    yield "The README's command, 2 threads, wall time", f"{main.wall:.2f} s", ""


def cpu_of(work: Callable[[], tuple[int, int]]) -> tuple[float, tuple[int, int]]:
    began = time.process_time()
    counts = work()
    return time.process_time() - began, counts


def classic(name: str) -> Spec:
    model: Spec = yaml.safe_load((PROJECT / f"tests/cases/classics/{name}.yaml").read_text())["model"]
    return model


def by_multistart(bench: Bench, model: Spec, grid: Spec, box: list[tuple[float, float]]) -> tuple[float, str]:
    """Microseconds a point on a 12 x 12 grid, and how much of what bifsweep finds there is found."""
    coarse = {name: {**span, "points": 12} for name, span in grid.items()}
    bench.run(grid_only(model, coarse), repeats=1)
    seconds, found = multistart.count(model, coarse, box)
    if found > bench.counts()[0]:
        raise RuntimeError(f"multi-start finds {found} equilibria, and bifsweep only {bench.counts()[0]}")
    return 1e6 * seconds / 144, f"finds {found / bench.counts()[0]:.0%} of them"


def peers(bench: Bench) -> Rows:
    rates, peer = [float(rate) for rate in np.linspace(0.5, 8, 12)], auto.Auto(bench.folder)
    bench.run(grid_only("taxed-predator", {"r1": rates, "tau1": axis(0, 0.65, 1000)}), repeats=1)
    same("AUTO", bench.counts(), peer.map_lines(rates)[1])
    ours, by_auto = in_turns(9, bench.cpu(tax_growth(1000)), lambda: peer.map_lines(rates)[0])
    seconds, counts = min(cpu_of(lambda: closed_form.count(1000)) for _ in range(2))
    same("numpy", bench.counts(), counts)
    yield "numpy closed form, nothing stored", f"{seconds:.2f} µs a point", f"{seconds / ours:.1f} x bifsweep"
    model = yaml.safe_load(subprocess.check_output([bench.binary, "models", "taxed-predator"]))
    micros, share = by_multistart(bench, model, tax_growth(0)["grid"], [(0, 3), (0, 20), (0, 2)])
    yield f"scipy multi-start, nothing stored; {share}", f"{micros:,.0f} µs a point", f"{micros / ours:,.0f} x bifsweep"
    micros = 1e3 * by_auto / len(rates)
    yield "AUTO-07p, starts given by hand", f"{micros:.1f} µs a point", f"{micros / ours:.0f} x bifsweep"


def general(bench: Bench) -> Rows:
    planes = [
        ("morris_lecar", {"I": axis(-0.3, 0.6, 300), "z": axis(-0.05, 0.3, 300)}),
        ("cstr_ab", {"D": axis(0.01, 0.4, 300), "B": axis(6, 20, 300)}),
        ("hodgkin_huxley", {"I": axis(0, 250, 300), "gK": axis(10, 50, 300)}),
    ]
    for name, grid in planes:
        model = classic(name)
        cost = bench.run(grid_only(model, grid))
        same(name, "every point complete" in cost.printed, True)
        micros = cost.cpu / 0.09
        theirs, _ = by_multistart(
            bench, model, grid, [(state["min"], state["max"]) for state in model["states"].values()]
        )
        beside = f"{micros / bench.floor().cpu:.1f} x `floor`; 1/{theirs / micros:,.0f} of scipy multi-start"
        yield f"`{name}`, 300 x 300, all stored", f"{micros:.2f} µs a point", beside


def scale(bench: Bench) -> Rows:
    specs = [tax_growth(points, store={"equilibria": "none"}) for points in (3163, 10000)]

    def wall(spec: Spec, runs: int) -> Callable[[], float]:
        return lambda: sum(bench.run(spec, threads=2, repeats=1).wall for _ in range(runs)) / runs

    # Ten small runs last as long as a large one, and so meet as much of the machine's noise.
    small, large = in_turns(3, wall(specs[0], 10), wall(specs[1], 1))
    yield "1e8 points, regimes only, 2 threads, wall time", f"{large:.1f} s", f"{large / small:.1f} x 1e7 points"
    small, large = (bench.peak_megabytes(spec, 2) for spec in specs)
    yield "The same, output", f"{bench.bytes() / 1e8:.2f} bytes a point", ""
    yield "The same, peak memory", f"{large:.0f} MB", f"{large / small - 1:+.0%} on 1e7 points"
    floor, own = in_turns(2, lambda: bench.floor().cpu, bench.cpu(specs[1]))
    yield "The same, CPU time on one thread", f"{own:.1f} s", f"{own / 100 / floor:.2f} x `floor` a point"
    drawn = timed(["/usr/bin/time", "-f", "%M", bench.binary, "plot", "out"], bench.folder)
    yield "The same, `plot`", f"{drawn.wall:.1f} s, {int(drawn.printed.split()[-1]) / 1024:.0f} MB", ""

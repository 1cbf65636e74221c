"""Maps and forced models over a grid."""

import polars as pl

from measure import Bench, Rows, in_turns, load, same
from peers import shooting

# scipy takes one point in so many. A prime, so that they are spread over both axes.
ONE_IN = 67
# What fsolve's differences leave of a multiplier.
AGREEMENT = 1e-5


def maps(bench: Bench) -> Rows:
    ours, floor = in_turns(15, bench.cpu(load("prey_predator_map")), lambda: bench.floor(1).cpu)
    rows = bench.table("equilibria").filter(pl.col("y") > 0)
    grid = bench.table("points")
    # They coexist where the prey's growth, less the harvest, beats its crowding at x = 1/b.
    same("coexistence", rows.height, grid.filter(pl.col("a") * (1 - 1 / pl.col("b")) > 1.2 + 1e-12).height)
    yield "`prey_predator_map`, 1000 x 1000, all stored", f"{ours:.2f} µs a point", f"{ours / floor:.2f} x `floor`"


def forced(bench: Bench) -> Rows:
    spec = load("forced_prey_predator")
    bench.run(spec, repeats=1)
    grid, orbits = bench.table("points"), bench.table("equilibria").filter(pl.col("y") > 0)
    sample = grid.gather_every(ONE_IN)
    points = list(sample.select("b", "eps").iter_rows())
    for method in (shooting.by_fsolve, shooting.by_newton):
        for point, modulus in zip(sample["point"], shooting.timed(method, points)[1], strict=True):
            misses = (orbits.filter(point=point)["max_modulus"] / modulus - 1).abs()
            same(f"the multiplier at point {point}", (misses < AGREEMENT).any(), True)
    ours, by_fsolve, by_newton = in_turns(
        7,
        lambda: bench.cpu(spec)() / grid.height,
        lambda: shooting.timed(shooting.by_fsolve, points)[0],
        lambda: shooting.timed(shooting.by_newton, points)[0],
    )
    beside = f"1/{by_fsolve / ours:.0f} of scipy shooting by `fsolve`; 1/{by_newton / ours:.0f} of that by Newton"
    yield "`forced_prey_predator`, 100 x 100, all stored", f"{1e6 * ours:.0f} µs a point", beside

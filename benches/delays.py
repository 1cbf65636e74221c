"""A model with a delay over a grid."""

import numpy as np
import polars as pl

from measure import Bench, Rows, in_turns, load
from peers import chebyshev

# numpy takes one point in so many. A prime, so that they are spread over both axes.
ONE_IN = 13
# The peer gets the least degree at which every greatest real part agrees to this. Its own rounding allows little more.
AGREEMENT = 1e-11
DEGREES = range(4, 40)


def delays(bench: Bench) -> Rows:
    spec = load("taxed_effort")
    bench.run(spec, repeats=1)
    points = bench.table("points").height
    fished = bench.table("equilibria").filter(pl.col("E") > 0)
    sample = fished.gather_every(ONE_IN)
    tax, tau, expected = (sample[column].to_numpy() for column in ("tax", "tau", "max_real"))

    def peer(degree: int, is_trimmed: bool) -> tuple[float, chebyshev.Floats]:
        seconds, greatest = chebyshev.timed(spec["model"]["parameters"], tax, tau, degree, is_trimmed)
        # Where there is no fleet it has nothing to do.
        return seconds * fished.height / points, greatest

    degree = next(degree for degree in DEGREES if np.abs(peer(degree, True)[1] - expected).max() < AGREEMENT)
    ours, floor, whole, trimmed = in_turns(
        7,
        lambda: bench.cpu(spec)() / points,
        lambda: bench.floor(1).cpu / 1e6,
        lambda: peer(degree, False)[0],
        lambda: peer(degree, True)[0],
    )
    beside = (
        f"{ours / floor:.0f} x `floor`; 1/{whole / ours:.0f} of numpy's eigenvalues of a Chebyshev discretisation of "
        f"degree {degree}; 1/{trimmed / ours:.0f} of that with the stock's past alone"
    )
    yield "`taxed_effort`, 300 x 300, all stored", f"{1e6 * ours:.1f} µs a point", beside

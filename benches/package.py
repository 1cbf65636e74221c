"""The Python package, which must be installed from a release build."""

import json
import sys
import timeit
from functools import partial

import numpy as np

from measure import Bench, Cost, Rows, axis, best, shuffled_rounds, timed
from sweeps import ratio

# A new process each time, as the command is. It prints the time from the call to the frame.
INTO_POLARS = """
import json, sys, time, bifsweep, polars
began = time.perf_counter()
frame = bifsweep.run(json.loads(sys.argv[1]), threads=2)["equilibria"].to_polars()
print(time.perf_counter() - began)
"""


def package(bench: Bench) -> Rows:
    import bifsweep

    spec = {"model": "taxed-predator", "grid": {"tau1": axis(0, 0.65, 1000), "r1": axis(0.5, 8, 1000)}}

    def into_polars() -> Cost:
        whole = timed([sys.executable, "-c", INTO_POLARS, json.dumps(spec)], bench.folder)
        return Cost(whole.cpu, float(whole.printed), "")

    commands = [partial(bench.run, spec, 2, plot, repeats=1) for plot in (True, False)]
    ours, with_figures, without = shuffled_rounds(15, into_polars, *commands)
    beside = f"{ratio(ours, with_figures, 'wall')} x the command; {ratio(ours, without, 'wall')} x with `--no-plot`"
    yield "From Python into a polars frame, 2 threads, wall time", f"{best(ours).wall:.2f} s", beside

    model = bifsweep.Model("taxed-predator")
    taxes = np.linspace(0.01, 0.65, 2000).tolist()
    call = min(timeit.repeat(lambda: [len(model.equilibria(tau1=tax)) for tax in taxes], number=1)) / len(taxes)
    point = best([timed([bench.binary, "point", "taxed-predator"], bench.folder) for _ in range(15)]).wall
    yield "A call of `Model.equilibria`", f"{call * 1e6:.0f} µs", f"1/{point / call:,.0f} of the command `point`"

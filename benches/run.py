"""Runs bifsweep beside its peers, and prints the table of docs/performance.md.

python benches/run.py [SECTION ...]

Needs the packages of .ci/requirements.txt, this one (`pip install .`), and Debian's auto-07p and gfortran.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

# Before numpy is loaded: one thread, and the BLAS kernels that suit this processor.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import analyses
import coupled
import cycles
import delays
import package
import seasons
import sweeps
from measure import PROJECT, Bench

SECTIONS = {
    "sweep": sweeps.sweep,
    "package": package.package,
    "peers": sweeps.peers,
    "general": sweeps.general,
    "coupled": coupled.coupled,
    "maps": seasons.maps,
    "forced": seasons.forced,
    "delays": delays.delays,
    "scale": sweeps.scale,
    "continuation": analyses.continuation,
    "cycles": cycles.cycles,
    "long_chain": cycles.long_chain,
    "endless": cycles.endless,
    "cycle_curves": cycles.cycle_curves,
    "simulation": analyses.simulation,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--binary", type=Path, help="by default, a release build is made")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    if not arguments.binary:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=PROJECT, check=True)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench((arguments.binary or PROJECT / "target/release/bifsweep").resolve(), Path(folder))
        print("| Work | Measured | Beside |\n|---|---|---|")
        for section in arguments.sections or SECTIONS:
            for row in SECTIONS[section](bench):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()

"""AUTO-07p on the Fortran models of this folder, from Debian's package, with exact Jacobians and no optional output.

AUTO exits with 0 whatever happens, so every result is read back from fort.7 and checked by the caller.
"""

import shutil
import subprocess
from pathlib import Path

import numpy as np

from measure import timed

from .closed_form import equilibria

COMMON = "NPAR=12, JAC=1, MXBF=0, IID=0, IIS=0, NPR=0, DSMIN=1e-9, NMX=100000"
FOLD, HOPF = 2, 3


def starts(tau1: float, r1: float) -> list[str]:
    """The constants that start AUTO on each equilibrium there, in order of rising prey."""
    _, *states = equilibria(np.array([tau1]), np.array([r1]))
    return [f"PAR={{1:{tau1}, 2:{r1}}}, U={{1:{x}, 2:{y}, 3:{e}}}" for x, y, e in sorted(zip(*states, strict=True))]


class Auto:
    def __init__(self, folder: Path, model: str = "taxed_predator", states: int = 3) -> None:
        self.folder = folder
        self.program = f"./auto_{model}"
        self.states = states
        if not (folder / self.program).exists():
            objects = [
                name
                for name in subprocess.check_output(["dpkg", "-L", "auto-07p"], text=True).split()
                if name.endswith(".o")
            ]
            source = Path(__file__).with_name(f"{model}.f90")
            subprocess.run(
                ["gfortran", "-O2", "-fopenmp", source, *objects, "-o", self.program], cwd=folder, check=True
            )

    def run(self, *constants: str) -> tuple[float, list[list[float]]]:
        """CPU seconds, and the rows of fort.7: branch, point (negative if stable), type, label, parameter, norm, ..."""
        (self.folder / "fort.2").write_text("\n".join([f"NDIM={self.states}, {COMMON}", *constants, ""]))
        cpu = timed([self.program], self.folder).cpu
        rows = (line.split() for line in (self.folder / "fort.7").read_text().splitlines())
        return cpu, [[float(cell) for cell in row] for row in rows if row and row[0] != "0"]

    def map_lines(self, rates: list[float]) -> tuple[float, tuple[int, int]]:
        """Every equilibrium at 1000 taxes for each growth rate: CPU seconds, their number, and the stable ones."""
        step, seconds, total, stable = 0.65 / 999, 0.0, 0, 0
        fixed = f"IPS=1, IRS=0, ICP=[1], ISP=0, ILP=0, IADS=0, NMX=1001, ITNW=12, NWTN=12, THU={{1:0.0,2:0.0,3:0.0}}, DS={step}"
        # The first step of a run is not printed, so it starts two steps before the grid.
        for start in (start for rate in rates for start in starts(-2 * step, rate)):
            cpu, rows = self.run(fixed, start)
            on_grid = {round(row[4] / step): row for row in reversed(rows) if row[4] > -step / 2}
            seconds, total, stable = (
                seconds + cpu,
                total + len(on_grid),
                stable + sum(row[1] < 0 for row in on_grid.values()),
            )
        return seconds, (total, stable)

    def line(self, parameters: dict[int, float], state: list[float], step: float, points: int) -> tuple[float, int]:
        """One equilibrium at so many values of the first parameter, from 0, two steps after its start.

        Gives the CPU seconds, and at how many it is stable with no state negative. fort.7 shows the first five states.
        """
        weights = dict.fromkeys(range(1, self.states + 1), 0.0)
        fixed = (
            f"IPS=1, IRS=0, ICP=[1], ISP=0, ILP=0, IADS=0, NMX={points + 1}, ITNW=12, NWTN=12, THU={weights}, DS={step}"
        )
        cpu, rows = self.run(fixed, f"PAR={parameters}, U={dict(enumerate(state, 1))}")
        on_grid = {round(row[4] / step): row for row in reversed(rows) if row[4] > -step / 2}
        return cpu, sum(row[1] < 0 and min(row[6:]) > -1e-9 for row in on_grid.values())

    def diagrams(self, rates: list[float]) -> tuple[float, tuple[int, int]]:
        """Whole diagrams in tau1 with adaptive steps: CPU seconds, and the folds and Hopf points met."""
        seconds = 0.0
        kinds: list[float] = []
        for rate in rates:
            own = starts(0.0, rate)
            # The two interior equilibria lie on one branch.
            for start in own[:3] + own[-2:] if len(own) == 6 else own:
                cpu, rows = self.run("IPS=1, IRS=0, ICP=[1], DS=0.01, DSMAX=0.1, UZSTOP={1:[-1e-6,0.69]}", start)
                seconds, kinds = seconds + cpu, kinds + [row[2] for row in rows if min(row[6:9]) >= -1e-9]
        return seconds, (kinds.count(FOLD), kinds.count(HOPF))

    def hopf_label(self) -> int:
        _, rows = self.run("IPS=1, IRS=0, ICP=[1], DS=0.01, DSMAX=0.01, UZSTOP={1:0.0}")
        shutil.copy(self.folder / "fort.8", self.folder / "fort.3")
        return next(int(row[3]) for row in rows if row[2] == HOPF)

    def hopf_step(self) -> float:
        """CPU seconds for one step of the Hopf curve."""
        cpu, rows = self.run(
            f"IPS=1, IRS={self.hopf_label()}, ISW=2, ICP=[1,2], DS=-3e-4, DSMAX=3e-4, UZSTOP={{2:5.0}}"
        )
        return cpu / len(rows)

    def cycle(self) -> tuple[float, float]:
        """CPU seconds for one cycle, and the period at tau1 = 0."""
        mesh = "NTST=40, NCOL=4, THL={11:0.0}"
        cpu, rows = self.run(
            f"IPS=2, IRS={self.hopf_label()}, ICP=[1,11], {mesh}, DS=0.01, DSMAX=0.03, UZSTOP={{1:0.0}}"
        )
        return cpu / len(rows), rows[-1][-1]

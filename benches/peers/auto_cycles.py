"""AUTO-07p on curves of cycles in two parameters, and on the cycles of a long feedback chain.

Each model's function leads AUTO, untimed, to the start of a `Branch`. That start is kept in the folder's fort.3,
so only the latest `Branch` can be followed.
"""

import math
import shutil
from dataclasses import dataclass
from pathlib import Path

from .auto import HOPF, Auto, starts

INTERVALS = 40
MESH = f"NTST={INTERVALS}, NCOL=4, THL={{11:0.0}}"
# Without multipliers or a search for special points, a step is as cheap as AUTO can make it.
UNWATCHED = "ISP=0, ILP=0"
# AUTO's types of point: where UZSTOP ends a run, three bifurcations of cycles, and where NMX ends a run.
STOPPED, CYCLE_FOLD, PERIOD_DOUBLING, TORUS, OUT_OF_STEPS = -4, 5, 7, 8, 9


@dataclass
class Branch:
    """The constants that take AUTO from a start to an end, and a step that suits the way, with its sign."""

    peer: Auto
    constants: str
    step: float

    def follow(self) -> tuple[float, list[list[float]]]:
        """CPU seconds, and the rows of fort.7."""
        cpu, rows = self.peer.run(self.constants, f"{MESH}, NMX=10000, DS={self.step}, DSMAX={abs(self.step)}")
        if kind_of(rows[-1]) != STOPPED:
            raise RuntimeError(f"AUTO did not reach the end of {self.constants}: its last row is {rows[-1]}")
        return cpu, rows

    def in_steps(self, count: int) -> "Branch":
        """The same way in about so many steps."""
        return Branch(self.peer, self.constants, self.step * len(self.follow()[1]) / count)

    def step_cpu(self) -> float:
        """A measurement for `in_turns`."""
        cpu, rows = self.follow()
        return cpu / len(rows)

    def points(self) -> list[tuple[float, float]]:
        """Both parameters at each step of a curve."""
        return [(row[4], row[6 + self.peer.states]) for row in self.follow()[1]]


def kind_of(row: list[float]) -> int:
    """The type of a point, without the tens digit that tells which kind of curve it is on."""
    return int(math.fmod(row[2], 10))


def reach(peer: Auto, kind: int, *constants: str) -> int:
    """Runs AUTO, and gives the label from which the next run can start at the first point of that kind."""
    # Without the tangents that IIS=3 stores, AUTO silently starts a curve of folds or doublings from a wrong point.
    _, rows = peer.run(*constants, "IIS=3")
    shutil.copy(peer.folder / "fort.8", peer.folder / "fort.3")
    labels = [int(row[3]) for row in rows if kind_of(row) == kind]
    if not labels:
        raise RuntimeError(f"AUTO met no point of type {kind} with {constants}")
    return labels[0]


def curve_from(peer: Auto, kind: int, family: str, end: float, step: float) -> Branch:
    """From the first bifurcation of that kind on a family of cycles, until the second parameter is `end`."""
    label = reach(peer, kind, f"IPS=2, ICP=[1,11], ISP=2, {MESH}", family)
    curve = "IPS=2, ISW=2, ICP=[1,2,11]"
    # The first run from a bifurcation only sets up the larger system that defines the curve.
    label = reach(peer, OUT_OF_STEPS, curve, f"IRS={label}, {MESH}, DS=0.001, NMX=5")
    return Branch(peer, f"{curve}, IRS={label}, {UNWATCHED}, UZSTOP={{2:{end}}}", step)


def taxed_predator_folds(folder: Path) -> Branch:
    """The folds of cycles in (tau1, r1), from r1 = 3 to 4."""
    peer = Auto(folder)
    # Of the equilibria with fishing, that with the most prey.
    interior = next(start for start in reversed(starts(0.0, 3.0)) if not start.endswith("3:0.0}"))
    hopf = reach(peer, HOPF, "IPS=1, IRS=0, ICP=[1], DS=0.01, DSMAX=0.01, UZSTOP={1:-0.01}", interior)
    return curve_from(peer, CYCLE_FOLD, f"IRS={hopf}, DS=0.01, DSMAX=0.03, UZSTOP={{1:0.2}}", end=4.0, step=0.01)


def freire_curve(folder: Path, kind: int) -> Branch:
    """The first period doubling or the torus point in (nu, beta), from beta = 0.52 to 0.48."""
    peer = Auto(folder, "freire_circuit")
    equilibrium = "PAR={1:-0.9, 2:0.52}, U={1:0.00136845591, 2:-0.001, 3:0.00063160948}"
    hopf = reach(peer, HOPF, "IPS=1, IRS=0, ICP=[1], DS=0.01, DSMAX=0.01, NMX=40", equilibrium)
    return curve_from(peer, kind, f"IRS={hopf}, DS=0.005, DSMAX=0.01, UZSTOP={{11:10.0}}", end=0.48, step=0.001)


def bogdanov_takens_homoclinics(folder: Path) -> Branch:
    """The homoclinic orbits in (b1, b2), from b2 = -0.75 to -1, by HomCont from a cycle of period 30."""
    peer = Auto(folder, "bogdanov_takens", 2)
    # HomCont keeps the saddle in the parameters from the 12th on.
    room = "NPAR=36"
    equilibrium = "PAR={1:0.125, 2:-0.75}, U={1:0.25, 2:0.0}"
    hopf = reach(peer, HOPF, room, "IPS=1, IRS=0, ICP=[1], DS=-0.01, DSMAX=0.01, UZSTOP={1:-0.1}", equilibrium)
    family = f"IPS=2, IRS={hopf}, ICP=[1,11], {UNWATCHED}, {MESH}, DS=0.005, DSMAX=0.05, UZSTOP={{11:30.0}}"
    long_cycle = reach(peer, STOPPED, room, family)
    # ISTART=4 turns the cycle so that it starts and ends beside the saddle.
    homcont = f"IPS=9, ISTART=4, IEQUIB=1, NUNSTAB=1, NSTAB=1, {room}"
    return Branch(peer, f"{homcont}, IRS={long_cycle}, ICP=[1,2], {UNWATCHED}, UZSTOP={{2:-1.0}}", -0.002)


def feedback_chain_cycles(folder: Path, stages: int, end: float) -> Branch:
    """The cycles with their multipliers, from the Hopf point until a = `end`."""
    peer = Auto(folder, "feedback_chain", stages)
    equilibrium = f"PAR={{1:2.0}}, U={dict.fromkeys(range(1, stages + 1), 1.0)}"
    hopf = reach(peer, HOPF, f"IPS=1, IRS=0, ICP=[1], DS=0.05, DSMAX=0.05, UZSTOP={{1:{end}}}", equilibrium)
    return Branch(peer, f"IPS=2, IRS={hopf}, ICP=[1,11], ISP=2, UZSTOP={{1:{end}}}", 0.2)

"""Times whole processes."""

import json
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
import yaml

PROJECT = Path(__file__).resolve().parents[1]

Result = TypeVar("Result")
Spec = dict[str, Any]
Rows = Iterator[tuple[str, str, str]]


@dataclass
class Cost:
    cpu: float
    wall: float
    printed: str


def timed(command: Sequence[str | Path], folder: Path) -> Cost:
    """User plus system time, and wall time, from start to exit."""
    began = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed: {printed}")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - began, printed)


def best(costs: Sequence[Cost]) -> Cost:
    return Cost(min(cost.cpu for cost in costs), min(cost.wall for cost in costs), costs[0].printed)


def shuffled_rounds(rounds: int, *measurements: Callable[[], Result]) -> list[list[Result]]:
    """All results of each. They take turns in a changing order, so that neither a change in the machine's
    speed nor what ran just before favours one."""
    results: list[list[Result]] = [[] for _ in measurements]
    order = random.Random(0)
    for _ in range(rounds):
        for turn in order.sample(range(len(measurements)), len(measurements)):
            results[turn].append(measurements[turn]())
    return results


def in_turns(rounds: int, *measurements: Callable[[], float]) -> list[float]:
    """The least result of each."""
    return [min(own) for own in shuffled_rounds(rounds, *measurements)]


def load(name: str) -> Spec:
    spec: Spec = yaml.safe_load((PROJECT / f"benches/specs/{name}.yaml").read_text())
    return spec


def axis(start: float, end: float, points: int) -> dict[str, float]:
    return {"from": start, "to": end, "points": points}


def same(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise RuntimeError(f"{what}: bifsweep has {ours}, and the peer {theirs}")


@dataclass
class Bench:
    binary: Path
    folder: Path

    @property
    def out(self) -> Path:
        return self.folder / "out"

    def command(self, spec: Spec, threads: int = 1, plot: bool = False) -> list[str | Path]:
        """Clears the last results, and gives the command that runs `spec`."""
        # Emptied and set aside, since ext4 is slow to create files just after others were deleted.
        if self.out.exists():
            for part in self.out.glob("*/*.parquet"):
                os.truncate(part, 0)
            self.out.rename(Path(tempfile.mkdtemp(dir=self.folder)) / "out")
        (self.folder / "spec.yaml").write_text(json.dumps(spec))
        flags = ["--out", "out", "--threads", str(threads), *([] if plot else ["--no-plot"])]
        return [self.binary, "run", "spec.yaml", *flags]

    def run(self, spec: Spec, threads: int = 1, plot: bool = False, repeats: int = 5) -> Cost:
        return best([timed(self.command(spec, threads, plot), self.folder) for _ in range(repeats)])

    def cpu(self, spec: Spec) -> Callable[[], float]:
        """A measurement for `in_turns`."""
        return lambda: self.run(spec, repeats=1).cpu

    def peak_megabytes(self, spec: Spec, threads: int) -> float:
        """By GNU time, since a child of this process would be charged with Python's memory."""
        printed = timed(["/usr/bin/time", "-f", "%M", *self.command(spec, threads)], self.folder).printed
        return int(printed.split()[-1]) / 1024

    def table(self, name: str) -> pl.DataFrame:
        return pl.read_parquet(self.out / name)

    def counts(self) -> tuple[int, int]:
        """All equilibria, and the stable ones, of the last run."""
        summary = json.loads((self.out / "manifest.json").read_text())["summary"]
        return summary["equilibria"], summary["stable"]

    def bytes(self) -> int:
        return sum(path.stat().st_size for path in self.out.glob("*/*.parquet"))

    def build_floor(self) -> None:
        if not (self.folder / "floor").exists():
            flags = ["--edition=2024", "-Copt-level=3", "-Ccodegen-units=1"]
            subprocess.run(["rustc", *flags, PROJECT / "benches/peers/floor.rs"], cwd=self.folder, check=True)

    def floor(self, repeats: int = 7) -> Cost:
        """The hand-written solver on the 1000 x 1000 grid."""
        self.build_floor()
        return best([timed(["./floor", "1000"], self.folder) for _ in range(repeats)])

    def two_floors(self) -> Cost:
        """Shows how much of a second core the machine really gives."""
        self.build_floor()
        return timed(["sh", "-c", "./floor 1000 & ./floor 1000; wait"], self.folder)

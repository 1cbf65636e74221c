"""How far a run has come: bars in a notebook, and one line in a terminal. Either goes when the run ends."""

from __future__ import annotations

import html
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._native import TaskProgress

# In seconds: a quicker run shows nothing, and a longer one is redrawn so often.
FIRST_SHOWN = 0.3
INTERVAL = 0.2


def describe(task: TaskProgress, elapsed: float) -> str:
    """`elapsed` is the seconds since the task began."""
    text = f"{task['label']}: {task['done']:,} of {task['total']:,} {task['unit']}"
    if task["activity"]:
        text += f" ({task['activity']})"
    if task["done"]:
        text += f", {duration(elapsed * (task['total'] / task['done'] - 1))} left"
    return "".join(character if character.isprintable() else " " for character in text)


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}"


class Terminal:
    def __init__(self) -> None:
        self.width = 0

    def draw(self, bars: list[tuple[float, str]]) -> None:
        """Each bar is the share that is done, and its words."""
        line = " | ".join(f"{share:.0%} {words}" for share, words in bars)
        # A line that wraps could not be written over.
        line = line[: shutil.get_terminal_size().columns - 1]
        if line or self.width:
            print(f"\r{line.ljust(self.width)}", end="" if line else "\r", file=sys.stderr, flush=True)
        self.width = len(line)


class Notebook:
    def __init__(self) -> None:
        self.handle: Any = None

    def draw(self, bars: list[tuple[float, str]]) -> None:
        """As `Terminal.draw`."""
        from IPython.display import display

        rows = (f'<div><progress value="{share:.3f}"></progress> {html.escape(words)}</div>' for share, words in bars)
        bundle = {"text/html": "".join(rows), "text/plain": "\n".join(words for _, words in bars)}
        if self.handle is not None:
            self.handle.update(bundle, raw=True)
        elif bars:
            self.handle = display(bundle, raw=True, display_id=True)


def is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def screen_for(wanted: bool | None) -> Terminal | Notebook | None:
    if wanted is not None and not wanted:
        return None
    if is_notebook():
        return Notebook()
    return Terminal() if sys.stderr is not None and (wanted or sys.stderr.isatty()) else None


@contextmanager
def display(wanted: bool | None) -> Iterator[Callable[[list[TaskProgress]], None]]:
    """Gives what the engine calls with the tasks that have begun."""
    screen = screen_for(wanted)
    due = time.monotonic() + FIRST_SHOWN
    began: dict[str, float] = {}

    def show(tasks: list[TaskProgress]) -> None:
        nonlocal due
        now = time.monotonic()
        bars = []
        for task in tasks:
            elapsed = now - began.setdefault(task["label"], now)
            if task["done"] < task["total"]:
                bars.append((task["done"] / task["total"], describe(task, elapsed)))
        if screen is not None and now >= due:
            due = now + INTERVAL
            screen.draw(bars)

    try:
        yield show
    finally:
        if screen is not None:
            screen.draw([])

"""What a run found."""

from __future__ import annotations

import html
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Literal

from . import _native
from ._figure import Figure
from ._native import InputError
from ._support import Named
from ._table import Table


class ResultWarning(UserWarning):
    """A result may be incomplete, or there is something to know in reading it."""


def warn(texts: Iterable[str]) -> None:
    """For a public function to call: the warnings then point to the line that called that."""
    for text in texts:
        warnings.warn(text, ResultWarning, stacklevel=3)


class Results(Named[Table]):
    """The tables of a run by name, as in `results["equilibria"]`, with its summary, warnings and figures."""

    def __init__(self, native: _native.Results) -> None:
        super().__init__("table", ((name, Table(name, table)) for name, table in native.tables()))
        self._native = native

    @property
    def summary(self) -> str:
        """The text that the command prints."""
        return self._native.summary

    @property
    def warnings(self) -> list[str]:
        """Reasons why the results may be incomplete, and other things to know in reading them."""
        return self._native.warnings

    @property
    def complete(self) -> bool:
        """Whether all the work is done. In a folder whose run was stopped, or still goes on, it is not."""
        return self._native.complete

    @cached_property
    def figures(self) -> Mapping[str, Figure]:
        """Every figure, by the stem that its files have, such as `regimes-tau1-r1`."""
        return self.plot()

    def plot(
        self,
        *,
        x: str | None = None,
        y: str | None = None,
        show: str | Iterable[str] = (),
        equilibrium: str | None = None,
        at: Mapping[str, float] | None = None,
        window: Mapping[str, tuple[float, float]] | None = None,
        log: str | Iterable[str] = (),
        detail: Literal["auto", "all", "less"] = "auto",
        plain_names: bool = False,
    ) -> Mapping[str, Figure]:
        """The figures with other choices, which are those of `bifsweep plot`. Nothing is written.

        Args:
            x: The axis of the grid that runs across maps.
            y: The one that runs up them.
            show: States, outputs, `max_real` or `max_modulus`, `n_equilibria` or `n_stable`, for diagrams and heat maps.
            equilibrium: The one that heat maps show; by default the stable one.
            at: The slice of a larger grid or of an `over`, as in `{"K2": 30}`.
            window: The range of every axis that shows a quantity, as in `{"tau1": (0.4, 0.6)}`.
            log: Quantities that get logarithmic axes.
            detail: Every branch and curve; only what is stable or changes stability; or that where it is crowded.
            plain_names: Writes names as they are typed, without Greek letters and subscripts.
        """
        choices: _native.PlotChoices = {
            "x": None if x is None else str(x),
            "y": None if y is None else str(y),
            "show": texts(show),
            "equilibrium": None if equilibrium is None else str(equilibrium),
            "at": [f"{name}={value}" for name, value in entries(at, "at")],
            "window": [f"{name}={':'.join(texts(ends))}" for name, ends in entries(window, "window")],
            "log": texts(log),
            "detail": str(detail),
            "plain_names": bool(plain_names),
        }
        return Named("figure", ((figure.name, Figure(figure)) for figure in self._native.figures(choices)))

    def __repr__(self) -> str:
        warned = "".join(f"warning: {warning}\n" for warning in self.warnings)
        return f"{self.summary}\n{warned}tables: {', '.join(self)}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def texts(values: object) -> list[str]:
    """One value stands for a list of one."""
    if values is None:
        return []
    if isinstance(values, Iterable) and not isinstance(values, str):
        return [str(value) for value in values]
    return [str(values)]


def entries(mapping: Any, argument: str) -> list[tuple[str, Any]]:
    """Of a dict, or of a row of pandas."""
    if mapping is None:
        return []
    if not hasattr(mapping, "items"):
        raise InputError(f"`{argument}` must be a dict of names and values, not {mapping!r:.60}")
    return [(str(name), value) for name, value in mapping.items()]

"""A model that answers for one point at a time."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, SupportsFloat

from . import _native, _spec
from ._results import warn
from ._support import PathLike, path_text
from ._table import Table


class Equilibria(Table):
    """The table `equilibria` at one point.

    `status` is `complete` if none is missing, and otherwise `searched`, `degenerate` or `undefined`.
    """

    __slots__ = ("status",)

    def __init__(self, native: _native.Table, status: str) -> None:
        super().__init__("equilibria", native)
        self.status = status

    def _caption(self) -> str:
        return f"{super()._caption()}, {self.status}"


class Model:
    """A model that is planned once, for loops and optimisers. It can be shared by threads, and pickled.

    `source` is a built-in model's name, or a model or a spec as a path or a dict. Of a spec it takes the model,
    the `parameters` and the `outputs`.

    >>> model = Model({"model": "taxed-predator", "outputs": ["rent"]})
    >>> found = model.equilibria(tau1=0.5)
    >>> [name for name, stable in zip(found["name"], found["stable"]) if stable]
    ['S*']
    """

    def __init__(self, source: PathLike | Mapping[str, Any]) -> None:
        if isinstance(source, Mapping):
            spec = _spec.parse(source if "model" in source else {"model": source})
        else:
            spec = _native.Spec.for_model(path_text(source, "source", "a built-in name, a path or a dict"))
        self._native = _native.Model(spec)

    def equilibria(self, /, **parameters: SupportsFloat | str) -> Equilibria:
        """Every equilibrium, with these parameters changed for this call alone.

        The first call with some names makes their plan, which later ones use. A point that is not complete gives a
        `ResultWarning`.
        """
        table, status, warnings = self._native.equilibria(parameters)
        if warnings:
            warn(warnings)
        return Equilibria(table, status)

    @property
    def name(self) -> str:
        """The model's own."""
        return self._resolved()["model"]["name"]

    @property
    def states(self) -> list[str]:
        """Their names, in order."""
        return list(self._resolved()["model"]["states"])

    @property
    def parameters(self) -> dict[str, float]:
        """The value that each has unless a call changes it."""
        return self._resolved()["parameters"]

    def _resolved(self) -> dict[str, Any]:
        """As a spec."""
        return json.loads(self._native.resolved())

    def __reduce__(self) -> tuple[type[Model], tuple[dict[str, Any]]]:
        return type(self), (self._resolved(),)

    def __repr__(self) -> str:
        model = self._resolved()["model"]
        equations = [f"  {state}' = {rate}" for state, rate in model.get("equations", {}).items()]
        equations += [f"  {state}(t + 1) = {update}" for state, update in model.get("updates", {}).items()]
        equations += [f"  period {model['period']}"] if "period" in model else []
        values = ", ".join(f"{name} = {value:g}" for name, value in self.parameters.items())
        return "\n".join([f"Model {self.name}", *equations, f"  {values}"]).rstrip()

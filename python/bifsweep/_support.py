"""What several modules need: optional libraries, paths, and look-ups that suggest a name."""

from __future__ import annotations

import importlib
import os
from collections.abc import Iterable, Iterator, Mapping
from types import ModuleType
from typing import TypeVar, Union

from ._native import InputError

PathLike = Union[str, "os.PathLike[str]"]

T = TypeVar("T")


def require(module: str, purpose: str) -> ModuleType:
    """Imports an optional library, or says what needs it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        advice = f"{purpose} needs {package}, which is not installed; run `pip install {package}`"
        raise ModuleNotFoundError(advice, name=package) from None


def path_text(path: object, argument: str, wanted: str = "a path") -> str:
    """With `~` expanded, as a shell would have done."""
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"`{argument}` must be {wanted}, not of the type {type(path).__name__}")
    text = os.path.expanduser(os.fsdecode(path))
    if not text or "\0" in text:
        raise InputError(f"`{argument}` must be {wanted}, not {text!r}")
    return text


class MissingName(InputError, KeyError):
    """It is a KeyError too, as mappings promise."""

    # KeyError's own would put the message in quotes.
    __str__ = InputError.__str__

    @classmethod
    def among(cls, known: Iterable[str], kind: str, name: object) -> MissingName:
        return cls(f"there is no {kind} {name!r}; there are: {', '.join(known) or 'none'}")


class Named(Mapping[str, T]):
    """Things of one `kind` by name."""

    def __init__(self, kind: str, things: Iterable[tuple[str, T]]) -> None:
        self._kind = kind
        self._things = dict(things)

    def __getitem__(self, name: str) -> T:
        if name not in self._things:
            raise MissingName.among(self._things, self._kind, name)
        return self._things[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._things)

    def __len__(self) -> int:
        return len(self._things)

    def __repr__(self) -> str:
        return f"<{self._kind}s: {', '.join(self)}>"

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

"""From a dict of Python's values to the tree that a YAML file gives. The engine's one reader then checks that."""

from __future__ import annotations

import json
import math
import numbers
import os
from collections.abc import Mapping, Sequence, ValuesView
from typing import Any

from . import _native
from ._frames import Frame, as_list
from ._native import InputError

# No spec is nested so deeply, but a list that holds itself is.
MAX_DEPTH = 32

# A longer range is passed by its ends, so that its values are never held.
LONGEST_LISTED_RANGE = 100_000

# The keys of `samples` as a mapping. With none of them, it is a mapping of columns.
SAMPLES_KEYS = {"file", "columns", "keep"}


def parse(spec: Mapping[str, Any]) -> _native.Spec:
    tree = dict(spec)
    frame = None
    samples = tree.get("samples")
    has_keys = isinstance(samples, Mapping) and not SAMPLES_KEYS.isdisjoint(samples)
    keys = dict(tree["samples"]) if has_keys else {"file": samples}
    if keys.get("file") is not None and not isinstance(keys["file"], (str, os.PathLike)):
        frame = Frame(keys["file"])
        tree["samples"] = {**keys, "file": "the frame"}
    return _native.Spec.parse(json.dumps(plain(tree)), frame, arrays_of(tree.get("grid")))


def arrays_of(grid: object) -> list[str]:
    """Lists are left out, so that a dict that was loaded from a file means what the file does."""
    axes = grid.items() if isinstance(grid, Mapping) else []
    return [name for name, axis in axes if not isinstance(axis, (list, tuple, Mapping))]


def plain(value: Any, trail: str = "", depth: int = 0) -> Any:
    """`value` in the types that JSON has. `trail` is the keys that lead to it, as in `grid.tau1`."""
    if value is None or isinstance(value, (str, bool)):
        return value
    if isinstance(value, float):
        # The reader knows these as YAML's `.inf` and `.nan`.
        return value if math.isfinite(value) else "NaN" if math.isnan(value) else str(float(value))
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if depth > MAX_DEPTH:
        raise refusal(trail, "this is nested too deeply; does it hold itself?")
    if isinstance(value, Mapping):
        return {key: plain(item, entry_trail(trail, key), depth + 1) for key, item in value.items()}
    if isinstance(value, range) and value[LONGEST_LISTED_RANGE:]:
        return {"from": value[0], "to": value[-1], "points": (value[-1] - value[0]) // value.step + 1}
    if isinstance(value, (Sequence, ValuesView)) and not isinstance(value, (bytes, bytearray)):
        return [plain(item, f"{trail}[{at}]", depth + 1) for at, item in enumerate(value)]
    if isinstance(value, numbers.Integral):
        return int(value)
    return plain(unwrapped(value, trail), trail, depth + 1)


def unwrapped(value: Any, trail: str) -> Any:
    """What an array or a number of some other library holds."""
    if isinstance(value, numbers.Real):
        return float(value)
    items = as_list(value)
    if items is not None:
        return items
    if isinstance(value, numbers.Number) and not isinstance(value, numbers.Complex):
        # A Decimal.
        return str(value)
    kind = type(value).__name__
    if callable(value):
        raise refusal(trail, f"a {kind} cannot be analysed; write the formula as text, such as 'r*x*(1 - x/K)'")
    raise refusal(trail, f"the type {kind} cannot be read; give a real number, text, a list, an array or a dict")


def entry_trail(trail: str, key: object) -> str:
    if not isinstance(key, str):
        raise refusal(trail, f"the key {key!r} is not text; write it in quotes")
    return f"{trail}.{key}" if trail else key


def refusal(trail: str, cause: str) -> InputError:
    return InputError(f"spec: in `{trail}`: {cause}" if trail else f"spec: {cause}")

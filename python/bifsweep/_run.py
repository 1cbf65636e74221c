"""Running a spec, and opening a stored run."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, SupportsFloat

from . import _native, _progress, _spec
from ._model import Model
from ._native import InputError
from ._results import Results, entries, warn
from ._support import PathLike, path_text

# As for the command.
MAX_THREADS = 4096


def run(
    spec: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    set: Mapping[str, SupportsFloat | str] | None = None,
    threads: int | None = None,
    force: bool = False,
    plot: bool = True,
    progress: bool | None = None,
) -> Results:
    """Does all that a spec asks for. Other threads go on meanwhile, and Ctrl-C stops it.

    Args:
        spec: The path of a YAML file, or a dict with the same keys. In a dict, arrays, ranges and tuples serve as
            lists, a data frame as `samples`, and a `Model` as `model`.
        out: A folder for the results. Running again does only the work that it lacks. Without it the tables stay in
            memory, and nothing is written.
        set: Parameters of the base point to change, as in `{"K2": 20}`.
        threads: By default all that are allotted.
        force: Replaces what `out` holds of another spec, or all of it if the spec is the same.
        plot: Whether `out` also gets the figures and the report. `Results.figures` has them either way.
        progress: Whether to show it; by default in a terminal or a notebook.

    Raises:
        InputError: The spec or an argument cannot be used, or the tables would not fit in memory.
        OSError: Reading or writing failed. A stored run can be resumed.

    Warns:
        ResultWarning: For each of `Results.warnings`.
    """
    choices: _native.RunChoices = {
        "out": None if out is None else path_text(out, "out"),
        "threads": thread_count(threads),
        "force": flag(force, "force"),
        "plot": flag(plot, "plot"),
    }
    if isinstance(spec, Mapping):
        parsed = _spec.parse(with_model_written_out(spec))
    else:
        parsed = _native.Spec.load(path_text(spec, "spec", "a dict or a path"))
    with _progress.display(progress) as show:
        results = Results(_native.run(parsed, entries(set, "set"), choices, show))
    warn(results.warnings)
    return results


def open(folder: PathLike) -> Results:
    """The results that `run` or the command has stored in a folder. No rows are read until they are asked for.

    Raises:
        InputError: The folder holds no results.

    Warns:
        ResultWarning: For each of `Results.warnings`, such as that the run is not finished.
    """
    results = Results(_native.open(path_text(folder, "folder")))
    warn(results.warnings)
    return results


def with_model_written_out(spec: Mapping[str, Any]) -> Mapping[str, Any]:
    """A `Model` brings its parameters and its outputs, unless the spec has others."""
    if not isinstance(spec.get("model"), Model):
        return spec
    own = spec["model"]._resolved()
    parameters = {**own["parameters"], **dict(entries(spec.get("parameters"), "parameters"))}
    return {"outputs": own["outputs"], **spec, "model": own["model"], "parameters": parameters}


def thread_count(threads: object) -> int | None:
    if threads is None:
        return None
    if not isinstance(threads, numbers.Integral) or not 1 <= int(threads) <= MAX_THREADS:
        raise InputError(f"`threads` must be a whole number from 1 to {MAX_THREADS}, or None for all; not {threads!r}")
    return int(threads)


def flag(value: object, argument: str) -> bool:
    """Text is refused, since "no" is true and `force` deletes."""
    if value not in (True, False):
        raise InputError(f"`{argument}` must be True or False, not {value!r}")
    return bool(value)

"""Data frames as samples. They are known by their methods, so that none of their libraries is imported."""

from __future__ import annotations

import math
import numbers
from array import array
from collections.abc import Mapping, Sequence
from typing import Any

from ._native import InputError


def as_list(values: Any) -> Any:
    """An array or a column of numpy, pandas, polars or pyarrow in Python's own values. None for anything else."""
    for method in ("tolist", "to_list", "to_pylist"):
        if callable(getattr(type(values), method, None)):
            return getattr(values, method)()
    return None


def is_missing(cell: object) -> bool:
    return (
        cell is None or type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and math.isnan(cell))
    )


def is_number(cell: object) -> bool:
    return isinstance(cell, numbers.Number) and not isinstance(cell, bool)


class Frame:
    """A table of samples, whose columns the engine asks for by position. A ValueError completes "the column `a` …"."""

    def __init__(self, table: Any) -> None:
        if hasattr(table, "collect_schema") and hasattr(table, "collect"):
            table = table.collect()
        if hasattr(table, "reset_index") and hasattr(table, "columns"):
            # A named index of pandas is a column like any other, as it is in a file.
            levels = [name for name in table.index.names if name is not None and name not in table.columns]
            table = table.reset_index(level=levels) if levels else table
        self._table = table
        self._keys = list(keys_of(table))
        self.names = [str(key).strip() for key in self._keys]

    def _cells(self, position: int) -> Sequence[Any]:
        column = self._table[self._keys[position]]
        cells = column if isinstance(column, (list, tuple, range)) else as_list(column)
        if not isinstance(cells, (list, tuple, range)):
            raise ValueError("is not a list or an array; it needs one value for each point")  # noqa: TRY004
        return cells

    def numbers(self, position: int) -> bytes:
        """Doubles, with NaN for a missing cell."""
        cells = self._cells(position)
        try:
            return array("d", cells).tobytes()
        except (TypeError, OverflowError):
            return array("d", [number_in(cell, row) for row, cell in enumerate(cells)]).tobytes()

    def written(self, position: int) -> tuple[list[str], bool]:
        """The cells as a CSV file would have them, and whether they are text."""
        cells = [None if is_missing(cell) else cell for cell in self._cells(position)]
        return [cell_text(cell) for cell in cells], not all(cell is None or is_number(cell) for cell in cells)


def keys_of(table: Any) -> Any:
    if isinstance(table, Mapping):
        return table.keys()
    if getattr(getattr(table, "dtype", None), "names", None):
        return table.dtype.names
    for attribute in ("column_names", "columns"):
        if hasattr(table, attribute):
            return getattr(table, attribute)
    raise InputError(
        f"spec: in `samples`: the type {type(table).__name__} has no named columns; "
        "give a data frame, a dict of arrays, or the path of a file"
    )


def number_in(cell: Any, row: int) -> float:
    try:
        return math.nan if is_missing(cell) else float(cell)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"holds {cell!r:.60} at position {row}, counted from 0; it needs numbers") from None


def cell_text(cell: object) -> str:
    if cell is None:
        return ""
    return str(cell).lower() if isinstance(cell, bool) else str(cell)

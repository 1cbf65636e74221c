"""One table of results, on its way to a data frame."""

from __future__ import annotations

import html
import importlib.util
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _native
from ._support import MissingName, require

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

# A table shows so many rows of itself, with numbers of so many digits.
SHOWN_ROWS = 10
SHOWN_DIGITS = 6


class Table:
    """Rows in memory, or in a folder, from which they are read when they are asked for.

    It has `__arrow_c_stream__`, so DuckDB, polars and pyarrow also take it as it is, as in
    `duckdb.sql("select * from table")`. A stored table then passes through memory a part at a time.
    """

    __slots__ = ("_native", "name")

    def __init__(self, name: str, native: _native.Table) -> None:
        self.name = name
        self._native = native

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return self._native.columns()

    def __len__(self) -> int:
        return self._native.rows()

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> list[Any]:
        """One column as a list, with None for a missing cell. It needs no other library."""
        return self._native.values(self._position(column))

    def to_dict(self, columns: Iterable[str] | None = None) -> dict[str, list[Any]]:
        """Each column as a list; or just `columns`."""
        names = self.columns
        return {names[position]: self._native.values(position) for position in self._positions(columns)}

    def to_polars(self, columns: Iterable[str] | None = None) -> polars.DataFrame:
        """A polars frame of all columns, or of just `columns`. It shares the numbers of a table in memory."""
        library = require("polars", "to_polars()")
        return library.DataFrame(self._prepared(columns, string_views=True))

    def to_arrow(self, columns: Iterable[str] | None = None) -> pyarrow.Table:
        """A pyarrow table of all columns, or of just `columns`. It shares the numbers of a table in memory."""
        library = require("pyarrow", "to_arrow()")
        return library.table(self._prepared(columns, string_views=False))

    def to_pandas(self, columns: Iterable[str] | None = None) -> pandas.DataFrame:
        """A pandas frame of all columns, or of just `columns`. Large ones are far quicker with pyarrow installed."""
        library = require("pandas", "to_pandas()")
        if has_arrow_streams():
            return self.to_arrow(columns).to_pandas()
        names = self.columns
        kinds = self._native.kinds()
        text = library.Series([""]).dtype
        series = {}
        for position in self._positions(columns):
            cells = self._native.values(position)
            dtype = text if kinds[position] == "str" else pandas_type(kinds[position], cells)
            series[names[position]] = library.Series(cells, dtype=dtype)
        return library.DataFrame(series)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Arrow's PyCapsule interface. The types are always those of the Parquet files."""
        return self._native.stream()

    def __arrow_c_schema__(self) -> object:
        return self._native.schema()

    def _position(self, column: str) -> int:
        names = self.columns
        if column not in names:
            raise MissingName.among(names, "column", column)
        return names.index(column)

    def _positions(self, columns: Iterable[str] | None) -> list[int]:
        names = self.columns if columns is None else [columns] if isinstance(columns, str) else list(columns)
        if not names:
            raise _native.InputError("`columns` is empty; name at least one, or leave it out for all")
        return list(dict.fromkeys(self._position(name) for name in names))

    def _prepared(self, columns: Iterable[str] | None, *, string_views: bool) -> Table:
        return Table(self.name, self._native.prepared(self._positions(columns), string_views))

    def _caption(self) -> str:
        return f"{self.name}: {len(self):,} rows, {len(self.columns)} columns"

    def _shown_columns(self) -> list[list[str]]:
        """Each with its name, and then its first cells."""
        head = Table(self.name, self._native.head(SHOWN_ROWS))
        ellipsis = ["…"] if len(self) > SHOWN_ROWS else []
        return [[name, *map(shown, cells), *ellipsis] for name, cells in head.to_dict().items()]

    def __repr__(self) -> str:
        padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in self._shown_columns()]
        return "\n".join([self._caption(), *("  ".join(row) for row in zip(*padded))])

    def _repr_html_(self) -> str:
        header, *rows = zip(*self._shown_columns())
        body = html_row("th", header) + "".join(html_row("td", row) for row in rows)
        return f"<table>{body}</table><p><small>{html.escape(self._caption())}</small></p>"


def has_arrow_streams() -> bool:
    """Whether there is a pyarrow that reads the PyCapsule interface, as versions from 14 on do."""
    if importlib.util.find_spec("pyarrow") is None:
        return False
    return hasattr(require("pyarrow", "to_pandas()").Table, "__arrow_c_stream__")


def pandas_type(kind: str, cells: list[Any]) -> str:
    """As pyarrow would choose it. numpy's whole numbers and flags cannot be missing."""
    if None not in cells:
        return kind
    return "object" if kind == "bool" else "float64"


def shown(cell: object) -> str:
    return f"{cell:.{SHOWN_DIGITS}g}" if isinstance(cell, float) else "null" if cell is None else str(cell)


def html_row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

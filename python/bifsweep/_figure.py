"""One figure of a run."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

from . import _native
from ._support import PathLike, path_text, require

if TYPE_CHECKING:
    import matplotlib.figure


class Figure:
    """A figure, which shows itself in a notebook."""

    def __init__(self, native: _native.Figure) -> None:
        self._native = native

    @property
    def name(self) -> str:
        """The stem of its files."""
        return self._native.name

    @property
    def title(self) -> str:
        """The line above it."""
        return self._native.title

    def save(self, path: PathLike) -> None:
        """Writes it as SVG, PNG or PDF, by the end of `path`. It needs no other library."""
        file = Path(path_text(path, "path"))
        file.write_bytes(self._native.render(file.suffix.lstrip(".").lower()))

    def to_matplotlib(self) -> matplotlib.figure.Figure:
        """A new figure of pyplot's, made of ordinary artists, to be restyled.

        Each panel is one of its `axes`, from the top, and a colour bar comes last. Curves and marks are in their
        `lines`, with labels that say what they are, and a map is a mesh in their `collections`.
        """
        require("matplotlib.pyplot", "to_matplotlib()")
        from ._matplotlib import rebuild

        return rebuild(json.loads(self._native.sketch()))

    def __repr__(self) -> str:
        return f"<Figure {self.name}: {self.title}>"

    def _repr_svg_(self) -> str:
        return self._native.render("svg").decode()

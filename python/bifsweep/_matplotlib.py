"""Rebuilds a figure in matplotlib. The data is `Sketch` of src/plot/draw/page.rs, as JSON."""

from __future__ import annotations

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

Data = dict[str, Any]

# The engine's lengths are in pixels.
PIXELS_PER_INCH = 96
POINTS_PER_PIXEL = 72 / PIXELS_PER_INCH

# In inches, besides the panels: for an axis with its title, between panels, and for a row of the legend.
AXIS_ROOM = 0.9
PANEL_GAP = 0.25
LEGEND_ROW = 0.2

DASHES = {"Solid": "-", "Dashed": "--", "Dotted": ":", "Chain": "-."}

# Each symbol's marker, and its size in points.
MARKERS = {
    "Dot": ("o", 3),
    "Disc": ("o", 7),
    "Ring": ("o", 6),
    "Square": ("s", 6),
    "Diamond": ("D", 6),
    "OpenDiamond": ("D", 5),
    "Triangle": ("^", 8),
    "Cross": ("X", 8),
    "Caption": ("none", 0),
}

RAMP = "viridis"

# Of the second and later colours of a striped area.
HATCHES = ["////", "\\\\\\\\", "||||", "----"]


def rebuild(sketch: Data) -> Figure:
    shown = sketch["figure"]
    panels = shown["panels"]
    width = sketch["width"] / PIXELS_PER_INCH + AXIS_ROOM
    height = max(len(panels), 1) * (sketch["height"] / PIXELS_PER_INCH + PANEL_GAP) + AXIS_ROOM
    figure = plt.figure(figsize=(width, height), layout="constrained")
    top = draw_scene(figure, shown["scene"]) if shown["scene"] else draw_panels(figure, panels, sketch["labels"])
    top.set_title(literal("\n".join([shown["title"], *shown["notes"]])), loc="left", fontsize="medium")
    if shown["legend"]:
        handles = [swatch(entry["swatch"]) for entry in shown["legend"]]
        texts = [literal(entry["text"]) for entry in shown["legend"]]
        columns = math.ceil(len(texts) * LEGEND_ROW / height)
        legend = figure.legend(
            handles, texts, loc="outside right upper", ncols=columns, frameon=False, fontsize="small"
        )
        figure.set_figwidth(width + legend.get_window_extent().width / figure.dpi)
    return figure


def draw_panels(figure: Figure, panels: list[Data], labels: list[list[Data]]) -> Axes:
    """Gives the top one."""
    column = list(figure.subplots(len(panels), squeeze=False)[:, 0])
    for axes, panel, own in zip(column, panels, labels):
        draw_panel(axes, panel)
        for label in own:
            draw_label(axes, label)
    for upper, lower, panel, below in zip(column, column[1:], panels, panels[1:]):
        if panel["x"] == below["x"]:
            upper.sharex(lower)
            upper.tick_params(labelbottom=False)
            upper.set_xlabel("")
    return column[0]


def draw_scene(figure: Figure, scene: Data) -> Axes:
    axes: Any = figure.add_subplot(projection="3d")
    low, high = np.array([scale["range"] for scale in scene["axes"]]).T

    def inside(points: list[list[float]]) -> np.ndarray:
        """Axes in space do not clip."""
        places = np.array(points, dtype=float)
        places[((places < low) | (places > high)).any(axis=1)] = np.nan
        return places.T

    for line in scene["lines"]:
        axes.plot(*inside(line["points"]), label=literal(line["hover"]), **line_style(line["stroke"]))
    for mark in scene["marks"]:
        axes.plot(*inside([mark["at"]]), label=literal(mark["hover"]), **mark_style(mark["symbol"], mark["colour"]))
        axes.text(*mark["at"], f"  {literal(mark['label'])}", fontsize="small")
    for name, scale in zip("xyz", scene["axes"]):
        axes.set(**{f"{name}lim": scale["range"], f"{name}label": literal(scale["title"])})
    return axes


def literal(text: str) -> str:
    """Between dollar signs, matplotlib would read a formula."""
    return text.replace("$", r"\$")


def colour(channels: list[int]) -> str:
    red, green, blue = (channel / 255 for channel in channels)
    return to_hex((red, green, blue))


def coordinates(points: list[Data]) -> list[np.ndarray]:
    """JSON has null for NaN, which breaks a line."""
    return [np.array([point[axis] for point in points], dtype=float) for axis in "xy"]


def line_style(stroke: Data) -> Data:
    width = stroke["width"] * POINTS_PER_PIXEL
    if stroke["dash"] == "Specks":
        return {"color": colour(stroke["colour"]), "linestyle": "none", "marker": "o", "markersize": width, "mew": 0}
    return {"color": colour(stroke["colour"]), "linestyle": DASHES[stroke["dash"]], "linewidth": width}


def mark_style(symbol: str, channels: list[int]) -> Data:
    marker, size = MARKERS[symbol]
    own = colour(channels)
    is_open = symbol in ("Ring", "OpenDiamond")
    rim = own if is_open else "none" if symbol == "Dot" else "white"
    face = "white" if is_open else own
    return {"linestyle": "none", "marker": marker, "markersize": size, "markerfacecolor": face, "markeredgecolor": rim}


def swatch(sample: Data) -> Artist:
    if "Line" in sample:
        return Line2D([], [], **line_style(sample["Line"]))
    if "Mark" in sample:
        return Line2D([], [], **mark_style(*sample["Mark"]))
    ground, *stripes = map(colour, sample["Area"])
    hatch = {"hatch": HATCHES[0], "edgecolor": stripes[0]} if stripes else {}
    return Patch(facecolor=ground, linewidth=0, **hatch)  # type: ignore[arg-type]


def draw_panel(axes: Axes, panel: Data) -> None:
    x, y = panel["x"], panel["y"]
    axes.set(xscale="log" if x["log"] else "linear", xlim=x["range"], xlabel=literal(x["title"]))
    axes.set(yscale="log" if y["log"] else "linear", ylim=y["range"], ylabel=literal(y["title"]))
    if panel["raster"]:
        draw_map(axes, panel)
    for line in panel["lines"]:
        axes.plot(*coordinates(line["points"]), label=literal(line["hover"]), **line_style(line["stroke"]))
    alike: dict[tuple[str, tuple[int, ...]], list[Data]] = {}
    for mark in panel["marks"]:
        alike.setdefault((mark["symbol"], tuple(mark["colour"])), []).append(mark)
    for (symbol, channels), marks in alike.items():
        places = coordinates([mark["at"] for mark in marks])
        axes.plot(*places, label=literal(marks[0]["hover"]), **mark_style(symbol, list(channels)))
    if scale := panel["line_colours"]:
        axes.figure.colorbar(ScalarMappable(norm(scale), RAMP), ax=axes, label=literal(scale["title"]))


def norm(scale: Data) -> Normalize:
    return (LogNorm if scale["log"] else Normalize)(*scale["range"])


def cell_edges(centres: list[float], scale: Data) -> np.ndarray:
    """Halfway between the centres, as the axis measures."""
    if len(centres) == 1:
        return np.array(scale["range"])
    is_log = scale["log"] and centres[0] > 0
    places = np.log(centres) if is_log else np.array(centres)
    between = (places[1:] + places[:-1]) / 2
    edges = np.concatenate([[2 * places[0] - between[0]], between, [2 * places[-1] - between[-1]]])
    return np.exp(edges) if is_log else edges


def draw_map(axes: Axes, panel: Data) -> None:
    raster = panel["raster"]
    edges = [cell_edges(raster[f"{axis}_centres"], panel[axis]) for axis in "xy"]
    cells = np.array(raster["cells"], dtype=float).reshape(len(raster["y_centres"]), -1)
    # As vectors, a million cells would make a file that no journal takes.
    if scale := raster["colouring"].get("Ramp"):
        mesh = axes.pcolormesh(*edges, cells, cmap=RAMP, norm=norm(scale), rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label=literal(scale["title"]))
    elif categories := raster["colouring"]["Categories"]:
        palette = ListedColormap([colour(category["colours"][0]) for category in categories])
        axes.pcolormesh(*edges, cells, cmap=palette, vmin=-0.5, vmax=len(categories) - 0.5, rasterized=True)
        for number, category in enumerate(categories):
            for hatch, channels in zip(HATCHES, category["colours"][1:]):
                area = axes.contourf(
                    raster["x_centres"], raster["y_centres"], cells == number, [0.5, 1.5], hatches=[hatch]
                )
                area.set(facecolor="none", edgecolor=colour(channels), linewidth=0)


def draw_label(axes: Axes, label: Data) -> None:
    offset = label["offset"]
    axes.annotate(
        literal(label["text"]),
        (label["at"]["x"], label["at"]["y"]),
        xytext=(offset["x"] * POINTS_PER_PIXEL, -offset["y"] * POINTS_PER_PIXEL),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize="small",
        bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5} if label["needs_ground"] else None,
        arrowprops={"arrowstyle": "-", "linewidth": 0.6} if label["needs_leader"] else None,
    )

"""Draws a layout with matplotlib. One unit of the axes is one point."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from compartmental.drawing import style
from compartmental.drawing.geometry import Curve, Rect
from compartmental.drawing.labels import FONT, Label
from compartmental.drawing.layout import Layout


def paint(layout: Layout) -> Figure:
    """A figure of exactly the layout's size."""
    low, high = layout.bounds.corners
    figure = style.Picture(figsize=(layout.bounds.width / 72, layout.bounds.height / 72))
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low.real, high.real), ylim=(low.imag, high.imag))
    axes.set_axis_off()
    for node in layout.chart.nodes:
        box = layout.boxes[node.name]
        corner = box.corners[0]
        patch = FancyBboxPatch(
            (corner.real, corner.imag),
            box.width,
            box.height,
            boxstyle="round,pad=0,rounding_size=4",
            facecolor=style.INFECTED_FILL if node.infected else style.HEALTHY_FILL,
            edgecolor=style.BLUE if node.highlighted else style.INK,
            linewidth=2.2 if node.highlighted else 0.9,
        )
        axes.add_patch(patch)
        _write(axes, node.label, box, style.INK)
    for curve in layout.influences:
        _draw(axes, curve, style.VERMILION, 0.8, dashed=True)
    for index, link in enumerate(layout.chart.links):
        colour = style.BLUE if link.highlighted else style.INK
        _draw(axes, layout.arrows[index], colour, 1.8 if link.highlighted else 0.9)
        if link.label:
            _write(axes, link.label, layout.labels[index], colour)
    for label, rect in layout.captions:
        _write(axes, label, rect, style.INK if label.latex else style.MUTED)
    return figure


def _draw(axes: Axes, curve: Curve, colour: str, width: float, dashed: bool = False) -> None:
    points = [(point.real, point.imag) for point in curve.controls]
    path = Path(points, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4])
    arrow = FancyArrowPatch(
        path=path,
        arrowstyle="-" if dashed else "-|>,head_length=5.5,head_width=2.2",
        mutation_scale=1,
        color=colour,
        linewidth=width,
        linestyle=(0, (4, 2.5)) if dashed else "-",
        joinstyle="miter",
        capstyle="butt",
    )
    axes.add_patch(arrow)
    if dashed:  # a dot, since an arrowhead would say that somebody moves along the line
        axes.plot(*points[-1], marker="o", markersize=3.2, markeredgewidth=0, color=colour)


def _write(axes: Axes, label: Label, rect: Rect, colour: str) -> None:
    axes.text(
        rect.centre.real,
        rect.centre.imag,
        label.markup,
        ha="center",
        va="center",
        color=colour,
        fontsize=label.size,
        fontfamily=FONT,
        **(style.PLAIN if label.latex is None else style.MATH | {"parse_math": True}),
    )

"""Measures a drawn diagram with matplotlib's renderer, not with the layout's own arithmetic."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path


def collisions(figure):
    """What touches what, or is cut off."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    (axes,) = figure.axes
    boxes = [p.get_window_extent(renderer) for p in axes.patches if isinstance(p, FancyBboxPatch)]
    texts = [(text.get_text(), text.get_window_extent(renderer)) for text in axes.texts]
    lines = [_polyline(p, axes) for p in axes.patches if isinstance(p, FancyArrowPatch)]
    names, labels = texts[: len(boxes)], texts[len(boxes) :]
    solids = [(f"box {name}", box) for (name, _), box in zip(names, boxes, strict=True)] + labels
    found = [
        f"{a} on {b}" for (a, one), (b, other) in combinations(solids, 2) if one.overlaps(other)
    ]
    found += [
        f"{n} outgrows its box"
        for (n, text), box in zip(names, boxes, strict=True)
        if box.count_contains(text.corners()) < 4
    ]
    found += [
        f"a line on {n}"
        for n, solid in solids
        for line in lines
        if line.intersects_bbox(solid, filled=False)
    ]
    points = np.vstack(
        [*(solid.corners() for _, solid in solids), *(line.vertices for line in lines)]
    )
    return found + ["something is cut off"] * int(figure.bbox.count_contains(points) < len(points))


def _polyline(arrow, axes):
    (curve,) = [c for c, code in arrow._path_original.iter_bezier() if code == Path.CURVE4]
    return Path(axes.transData.transform(curve(np.linspace(0, 1, 60))))

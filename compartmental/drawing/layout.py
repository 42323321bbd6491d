"""Places everything that a chart shows. It draws nothing, so every format gets the same picture."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, combinations

import numpy as np

from compartmental.drawing.canvas import Canvas
from compartmental.drawing.chart import Chart, Link
from compartmental.drawing.geometry import Curve, Points, Rect
from compartmental.drawing.grid import Cells, grid_cells
from compartmental.drawing.labels import Label
from compartmental.drawing.routing import (
    Stub,
    place_label,
    route_flow,
    route_influence,
    route_stub,
    straight_flow,
    straight_stub,
)
from compartmental.errors import ModelError

Pins = Mapping[str, tuple[float, float]]

_BOX_WIDTH, _BOX_HEIGHT = 44.0, 32.0
_COLUMN_GAP, _LANE_GAP, _BAND_GAP = 54.0, 52.0, 100.0
_ROOMINESS = (1.0, 1.2, 1.45, 1.8, 2.3, 3.0, 4.0)


@dataclass(frozen=True)
class Layout:
    """`arrows` and `labels` are by the index of the link; a caption is a band's name or a key."""

    chart: Chart
    boxes: dict[str, Rect]
    arrows: dict[int, Curve]
    labels: dict[int, Rect]
    influences: list[Curve]
    captions: list[tuple[Label, Rect]]
    bounds: Rect
    conflicts: int


def lay_out(chart: Chart, pins: Pins) -> Layout:
    """The tightest layout in which nothing touches; failing that, the one with least touching."""
    cells, tried = grid_cells(chart), []
    for roominess in _ROOMINESS:
        tried.append(_routed(chart, _boxes(chart, cells, pins, roominess)))
        if not tried[-1].conflicts:
            break
    return min(tried, key=lambda layout: layout.conflicts)


def _boxes(chart: Chart, cells: Cells, pins: Pins, roominess: float) -> dict[str, Rect]:
    width = max(_BOX_WIDTH, *(node.label.extent[0] + 16 for node in chart.nodes))
    height = max(_BOX_HEIGHT, *(node.label.extent[1] + 12 for node in chart.nodes))
    gaps = [_COLUMN_GAP] * (1 + max(column for column, _ in cells.values()))
    for link in chart.links:
        if link.source and link.target and link.label:
            left, right = sorted((cells[link.source][0], cells[link.target][0]))
            if right - left == 1:
                gaps[left] = max(gaps[left], link.label.extent[0] + 26)
    if pins:  # pins are in grid units, which must then be equal
        gaps = [max(gaps)] * len(gaps)
    xs = [0.0, *accumulate(width + gap * roominess for gap in gaps)]
    pitch = height + _LANE_GAP * roominess
    centres: dict[str, complex] = {}
    top = 0.0
    for band in dict.fromkeys(node.band for node in chart.nodes):
        members = {node.name: cells[node.name] for node in chart.nodes if node.band == band}
        centres |= {n: complex(xs[c], top - lane * pitch) for n, (c, lane) in members.items()}
        top -= pitch * max(lane for _, lane in members.values()) + height + _BAND_GAP * roominess
    pinned = {name: complex(x * xs[1], -y * pitch) for name, (x, y) in pins.items()}
    boxes = {name: Rect(centre, width, height) for name, centre in pinned.items()}
    for first, second in combinations(boxes, 2):
        if boxes[first].grown(8).overlaps(boxes[second]):
            raise ModelError(f'the positions of "{first}" and "{second}" overlap. Move one.')
    for name in (name for name in centres if name not in pinned):
        box = Rect(centres[name], width, height)
        while any(box.grown(20).overlaps(other) for other in boxes.values()):
            box = Rect(box.centre - 1j * pitch, width, height)
        boxes[name] = box
    return {node.name: boxes[node.name] for node in chart.nodes}


def _routed(chart: Chart, boxes: dict[str, Rect]) -> Layout:
    """What is straight and plain claims its room first, and the rest finds a way round it."""
    sheet = _Sheet(chart, boxes)
    flows = _flows_shortest_first(sheet.links, boxes)
    stubs = [index for index in sheet.links if index not in flows]
    for plain_only in (True, False):
        for index in (index for index in flows if index not in sheet.arrows):
            sheet.add_flow(index, flows[index], plain_only)
        for index in (index for index in stubs if index not in sheet.arrows):
            if plain_only or sheet.links[index].drivers:
                sheet.add_stub(index, plain_only)
        for index in (index for index in sheet.arrows if index not in sheet.labels):
            sheet.add_label(index)
    influences = [
        sheet.add_influence(driver, index)
        for index in sheet.arrows
        for driver in sheet.links[index].drivers
    ]
    for index in (index for index in stubs if index not in sheet.arrows):
        sheet.add_stub(index, plain_only=False)

    canvas = sheet.canvas
    drawn = [*canvas.ink, *(c for rect in (*canvas.boxes, *canvas.labels) for c in rect.corners)]
    captions = _captions(chart, boxes, Rect.around(drawn))
    bounds = Rect.around([*drawn, *(c for _, rect in captions for c in rect.corners)]).grown(10)
    return Layout(
        chart, boxes, sheet.arrows, sheet.labels, influences, captions, bounds, canvas.conflicts
    )


class _Sheet:
    """The arrows and labels that have a place so far. With `plain_only`, one may be put off."""

    def __init__(self, chart: Chart, boxes: dict[str, Rect]) -> None:
        self.boxes, self.links = boxes, dict(enumerate(chart.links))
        self.band_of = {node.name: node.band for node in chart.nodes}
        self.canvas = Canvas(boxes.values())
        self.arrows: dict[int, Curve] = {}
        self.labels: dict[int, Rect] = {}

    def add_flow(self, index: int, slot: float, plain_only: bool) -> None:
        link = self.links[index]
        start, end = self.boxes[str(link.source)], self.boxes[str(link.target)]
        if not plain_only:
            self._record(index, route_flow(self.canvas, start, end, slot, self._sightlines()), None)
        elif curve := straight_flow(self.canvas, start, end, slot):
            self._record(index, curve, None)

    def add_stub(self, index: int, plain_only: bool) -> None:
        link = self.links[index]
        name = str(link.source or link.target)
        level = self.boxes[name].centre.imag
        levels = [
            b.centre.imag for n, b in self.boxes.items() if self.band_of[n] == self.band_of[name]
        ]
        away = 1j if level > (min(levels) + max(levels)) / 2 else -1j
        route = straight_stub if plain_only else route_stub
        stub = Stub(self.boxes[name], link.label, away if link.source else -1, not link.source)
        if found := route(self.canvas, stub):
            self._record(index, *found)

    def add_label(self, index: int) -> None:
        link, curve = self.links[index], self.arrows[index]
        if link.label:  # the side that influence comes from is left free
            rise = (curve.at(0.5) - self.boxes[link.drivers[0]].centre).imag if link.drivers else 0
            outward = 0.1 + (-4j if rise < -1 else 4j if link.drivers else 1j)
            self.labels[index] = place_label(self.canvas, curve, link.label, outward)
            self.canvas.labels.append(self.labels[index])

    def add_influence(self, driver: str, index: int) -> Curve:
        curve = route_influence(self.canvas, self.boxes[driver], self.arrows[index])
        self.canvas.add_line(curve)
        return curve

    def _sightlines(self) -> Points:
        lines = [
            Curve.line(self.boxes[driver].centre, complex(curve.at(0.5))).points[::2]
            for index, curve in self.arrows.items()
            for driver in self.links[index].drivers
        ]
        return np.concatenate([np.empty(0, complex), *lines])

    def _record(self, index: int, curve: Curve, label: Rect | None) -> None:
        self.arrows[index] = curve
        self.canvas.add_line(curve)
        if label:
            self.labels[index] = label
            self.canvas.labels.append(label)


def _flows_shortest_first(links: Mapping[int, Link], boxes: Mapping[str, Rect]) -> dict[int, float]:
    """For each flow, its slot among those between the same two boxes."""
    bundles = defaultdict(list)
    for index, link in links.items():
        if link.source and link.target:
            bundles[min(link.source, link.target), max(link.source, link.target)].append(index)
    slots: dict[int, float] = {}
    for ends in sorted(bundles, key=lambda e: round(abs(boxes[e[0]].centre - boxes[e[1]].centre))):
        bundle = bundles[ends]
        slots |= zip(bundle, (0.5, -0.5) if len(bundle) == 2 else range(len(bundle)), strict=True)
    return slots


def _captions(chart: Chart, boxes: Mapping[str, Rect], drawn: Rect) -> list[tuple[Label, Rect]]:
    """Each band's name in the left margin, and the key below."""
    corner = drawn.corners[0]
    captions: list[tuple[Label, Rect]] = []
    bands = list(dict.fromkeys(node.band for node in chart.nodes))
    for band in bands if len(bands) > 1 else ():
        label = Label(band, size=11)
        level = Rect.around(boxes[n.name].centre for n in chart.nodes if n.band == band).centre.imag
        rect = Rect(complex(corner.real - 12 - label.extent[0] / 2, level), *label.extent)
        while any(rect.overlaps(other) for _, other in captions):
            rect = Rect(rect.centre - 14j, *label.extent)
        captions.append((label, rect))
    x, top, row_height = corner.real, corner.imag - 14, 0.0
    for label in chart.key:
        width, height = label.extent
        if x > corner.real and x + width > corner.real + drawn.width:
            x, top, row_height = corner.real, top - row_height - 8, 0.0
        row_height = row_height or max(line.extent[1] for line in chart.key)
        captions.append((label, Rect(complex(x + width / 2, top - row_height / 2), width, height)))
        x += width + 24
    return captions

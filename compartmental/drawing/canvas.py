"""Keeps track of what is already drawn, and prices a new line or label by what it would hit."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from compartmental.drawing.geometry import SPACING, Curve, Points, Rect

FORBIDDEN = 1e6
"""The price of touching a box or a label."""
_CLEARANCE = 7.0
_CROWDING_PRICE = 9.0
"""For each point of a line near another line. A square crossing has five or six."""

T = TypeVar("T")


class Canvas:
    """Boxes, labels and lines so far, and how many had to touch something."""

    def __init__(self, boxes: Iterable[Rect]) -> None:
        self.boxes = list(boxes)
        self.labels: list[Rect] = []
        self.ink: Points = np.empty(0, complex)
        self.conflicts = 0
        self._tree = KDTree(_as_pairs(self.ink))

    def add_line(self, curve: Curve) -> None:
        """Record a line."""
        self.ink = np.append(self.ink, curve.points)
        self._tree = KDTree(_as_pairs(self.ink))

    def cheapest(self, options: Iterable[tuple[float, T]], surcharge: Callable[[T], float]) -> T:
        """The first of the cheapest options. One that costs too much already is not surcharged."""
        ranked = sorted(options, key=lambda pair: round(pair[0], 6))
        lowest, best = math.inf, ranked[0][1]
        for price, option in ranked:
            if price >= lowest:
                break
            if (full := price + surcharge(option)) < lowest - 1e-6:
                lowest, best = full, option
        self.conflicts += lowest >= FORBIDDEN
        return best

    def line_price(self, curve: Curve, own: Iterable[Rect], meets_line: bool = False) -> float:
        """The price of a line between its `own` boxes, or from one to another line."""
        points, ends = curve.points, list(own)
        margins = [0 if box in ends else 7 for box in self.boxes] + [3.5] * len(self.labels)
        solids = np.array(
            [(r.centre, complex(r.width, r.height) / 2) for r in self.boxes + self.labels]
        )
        offsets, halves = (
            points[:, None] - solids[:, 0],
            solids[:, 1] + np.multiply(margins, 1 + 1j),
        )
        hits = (
            ((abs(offsets.real) < halves.real) & (abs(offsets.imag) < halves.imag))
            .any(axis=0)
            .sum()
        )
        open_part = points[: -int(_CLEARANCE / SPACING)] if meets_line else points
        distances = self._tree.query(_as_pairs(open_part), distance_upper_bound=_CLEARANCE)[0]
        near = distances < _CLEARANCE
        heads_meet = not meets_line and near[-3:].any()
        merges = (distances < 2.5).sum() > max(6, 0.6 * len(points))
        crowding = _CROWDING_PRICE * near.sum() + 60 * heads_meet
        return float(FORBIDDEN * (hits + merges) + crowding)

    def label_price(self, rect: Rect, own: Curve | None) -> float:
        """The price of a label here. Near other lines or labels it would be ambiguous."""
        padded, halo = rect.grown(2.5), rect.grown(9)
        hits = sum(map(padded.overlaps, self.boxes + self.labels)) + padded.holds(self.ink).any()
        strangers = halo.holds(self.ink).sum() - (halo.holds(own.points).sum() if own else 0)
        return float(FORBIDDEN * hits + 1.5 * strangers + 10 * sum(map(halo.overlaps, self.labels)))


def _as_pairs(points: Points) -> "np.ndarray[tuple[int, int], np.dtype[np.float64]]":
    return np.column_stack([points.real, points.imag])

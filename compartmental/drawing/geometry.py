"""Rectangles and cubic curves, in points, with y upwards. A point is a complex number."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]

SPACING = 2.5
"""The distance between the points that stand for a curve when collisions are looked for."""
_COARSE, _FINE = np.linspace(0, 1, 17), np.linspace(0, 1, 601)


@dataclass(frozen=True)
class Rect:
    """An upright rectangle."""

    centre: complex
    width: float
    height: float

    @classmethod
    def around(cls, points: Iterable[complex]) -> Rect:
        """The smallest that holds the points."""
        held = np.fromiter(points, complex)
        low, high = (
            complex(held.real.min(), held.imag.min()),
            complex(held.real.max(), held.imag.max()),
        )
        return cls((low + high) / 2, (high - low).real, (high - low).imag)

    @property
    def corners(self) -> tuple[complex, complex]:
        """Lower left, and upper right."""
        half = complex(self.width, self.height) / 2
        return self.centre - half, self.centre + half

    def grown(self, margin: float) -> Rect:
        """The same, with a margin all round."""
        return Rect(self.centre, self.width + 2 * margin, self.height + 2 * margin)

    def holds(self, points: Points) -> NDArray[np.bool_]:
        """Which of the points are inside."""
        offsets = points - self.centre
        return (abs(offsets.real) < self.width / 2) & (abs(offsets.imag) < self.height / 2)

    def overlaps(self, other: Rect) -> bool:
        """Whether the two share any area."""
        offset = other.centre - self.centre
        return (
            2 * abs(offset.real) < self.width + other.width
            and 2 * abs(offset.imag) < self.height + other.height
        )

    def edge(self, direction: complex) -> complex:
        """Where a ray from the centre leaves it."""
        reach = max(abs(direction.real) / self.width, abs(direction.imag) / self.height)
        return self.centre + direction / (2 * reach)


@dataclass(frozen=True)
class Curve:
    """A cubic Bézier curve."""

    controls: tuple[complex, complex, complex, complex]

    @classmethod
    def line(cls, start: complex, end: complex) -> Curve:
        """A straight one."""
        return cls((start, (2 * start + end) / 3, (start + 2 * end) / 3, end))

    def at(self, s: Points | NDArray[np.float64] | float) -> Points:
        """The points at shares s of the way along."""
        a, b, c, d = self.controls
        r = 1 - s
        return np.asarray(r * r * (r * a + 3 * s * b) + s * s * (3 * r * c + s * d))

    def heading(self, s: float) -> complex:
        """The unit tangent."""
        step = complex(self.at(s + 1e-3) - self.at(s - 1e-3))
        return step / (abs(step) or 1)

    @cached_property
    def points(self) -> Points:
        """Points along it, evenly spaced."""
        travelled = np.append(0, abs(np.diff(self.at(_COARSE))).cumsum())
        marks = np.linspace(0, travelled[-1], int(travelled[-1] / SPACING) + 2)
        return self.at(np.interp(marks, travelled, _COARSE))

    def effort(self, per_radian: float = 0.0) -> float:
        """What it costs the eye to follow: a quarter of its length, and a price for bending."""
        steps = np.diff(self.at(_COARSE))
        turning = abs(np.angle(steps[1:] * steps[:-1].conjugate())).sum()
        return float(abs(steps).sum() / 4 + per_radian * turning)

    def between(self, start: Rect | None, end: Rect | None) -> Curve:
        """The part from where it first leaves one rectangle to where it last enters another."""
        points = self.at(_FINE)
        first = _FINE[start.holds(points).argmin()] if start else 0.0
        last = _FINE[-1 - end.holds(points[::-1]).argmin()] if end else 1.0
        triples = [(first,) * (3 - k) + (last,) * k for k in range(4)]
        a, b, c, d = (self._blossom(triple) for triple in triples)
        return Curve((a, b, c, d))

    def _blossom(self, shares: tuple[float, ...]) -> complex:
        points = list(self.controls)
        for s in shares:
            points = [a + s * (b - a) for a, b in pairwise(points)]
        return complex(points[0])

"""The ways that an arrow or a label could go. Each comes with a price, and the cheapest wins."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from compartmental.drawing.canvas import Canvas
from compartmental.drawing.geometry import Curve, Points, Rect
from compartmental.drawing.labels import Label

GAP = 1.5
"""Between a box and the end of an arrow."""
_COMPASS = (1j, -1j, 1, -1)
_EXITS = (1j, -1j, *(complex(x, y) for x in (1, -1, 0.5, -0.5) for y in (1, -1)))
_STUB_LENGTHS = (22, 36, 54)

Placed = tuple[Curve, Rect | None]
"""An arrow and its label."""


def straight_flow(canvas: Canvas, start: Rect, end: Rect, slot: float) -> Curve | None:
    """The straight arrow between two boxes, if it meets nothing."""
    if start == end or abs(slot) > 0.5:
        return None
    curve = next(_spans(start, end, slot))[1].between(start.grown(GAP), end.grown(GAP))
    return curve if canvas.line_price(curve, (start, end)) < 30 else None


def route_flow(canvas: Canvas, start: Rect, end: Rect, slot: float, sightlines: Points) -> Curve:
    """An arrow between boxes. Arrows between the same two have distinct `slot`s around 0.

    It keeps away from the `sightlines`, along which lines of influence will want to run.
    """

    def trimmed(curve: Curve) -> Curve:
        return curve.between(start.grown(GAP), end.grown(GAP))

    def surcharge(curve: Curve) -> float:
        curve = trimmed(curve)
        in_sight = (abs(curve.points[:, None] - sightlines) < 5).any(axis=1).sum()
        return canvas.line_price(curve, (start, end)) + 6 * float(in_sight)

    curves = _loops(start) if start == end else _spans(start, end, slot)
    return trimmed(canvas.cheapest(((price + c.effort(), c) for price, c in curves), surcharge))


def route_influence(canvas: Canvas, start: Rect, flow: Curve) -> Curve:
    """A line from a box that ends squarely on a flow."""

    def options() -> Iterator[tuple[float, Curve]]:
        for share, side in product((0.5, 0.33, 0.67), (1j, -1j)):
            normal = flow.heading(share) * side
            end = complex(flow.at(share)) + GAP * normal
            run, price = end - start.centre, 30 * abs(share - 0.5)
            if (run * normal.conjugate()).real < -0.7 * abs(run):
                yield price, Curve.line(start.centre, end)
            for leaving, pull in product(_EXITS, (0.15, 0.3, 0.55, 0.8)):
                if _faces(leaving, run):
                    reach = min(pull * abs(run), 150 * pull + 0.1 * abs(run))
                    near = start.centre + (reach + 12) * leaving / abs(leaving)
                    curve = Curve((start.centre, near, end + reach * normal, end))
                    yield price + 12 * abs(pull - 0.35), curve

    def trimmed(curve: Curve) -> Curve:
        return curve.between(start.grown(GAP), None)

    priced = ((price + curve.effort(per_radian=22), curve) for price, curve in options())
    return trimmed(canvas.cheapest(priced, lambda c: canvas.line_price(trimmed(c), [start], True)))


@dataclass(frozen=True)
class Stub:
    """A short arrow between a box and the outside, with its label at the open end."""

    box: Rect
    label: Label | None
    preferred: complex
    inward: bool

    def placed(self, direction: complex, length: float) -> Placed:
        """The arrow and its label."""
        near = self.box.grown(GAP).edge(direction)
        far = near + length * direction
        curve = Curve.line(far, near) if self.inward else Curve.line(near, far)
        return curve, _beside(far, direction, self.label) if self.label else None

    def price(self, canvas: Canvas, placed: Placed) -> float:
        """The price of what they hit."""
        curve, rect = placed
        price = 2 * canvas.line_price(curve, [self.box])
        return price + canvas.label_price(rect, None) if rect else price


def straight_stub(canvas: Canvas, stub: Stub) -> Placed | None:
    """The stub in its preferred direction, if nothing is in the way."""
    placed = stub.placed(stub.preferred, _STUB_LENGTHS[0])
    return placed if stub.price(canvas, placed) < 9 else None


def route_stub(canvas: Canvas, stub: Stub) -> Placed:
    """The stub in the best direction that is free."""

    def options() -> Iterator[tuple[float, Placed]]:
        for step, length in product(range(24), _STUB_LENGTHS):
            direction = cmath.rect(1, step * math.pi / 12)
            turn = abs(cmath.phase(direction / stub.preferred))
            askew = bool(step % 6) + bool(step % 3)
            yield 4 * turn + 5 * askew + length, stub.placed(direction, length)

    return canvas.cheapest(options(), lambda placed: stub.price(canvas, placed))


def place_label(canvas: Canvas, curve: Curve, label: Label, outward: complex) -> Rect:
    """A place beside a curve, near its middle, and on the side facing `outward` if that is free."""

    def options() -> Iterator[tuple[float, Rect]]:
        for step in range(-8, 9):
            point, heading = complex(curve.at(0.5 + step / 22)), curve.heading(0.5 + step / 22)
            for normal, gap in product((1j * heading, -1j * heading), (4.0, 7.0)):
                price = 2.5 * abs(step) + gap - 2 * (normal * outward.conjugate()).real
                yield price, _beside(point, normal, label, gap)

    return canvas.cheapest(options(), lambda rect: canvas.label_price(rect, curve))


def _spans(start: Rect, end: Rect, slot: float) -> Iterator[tuple[float, Curve]]:
    a, b = start.centre, end.centre
    run = b - a
    across = 1j * run / abs(run) * (1 if (run.real, run.imag) > (0, 0) else -1)
    if abs(slot) <= 0.5:
        yield 0, Curve.line(a + 13 * slot * across, b + 13 * slot * across)
    for bend, side, inset in product((0.16, 0.3, 0.45, 0.65, 0.9), (1, -1), (run / 4, run / 12)):
        lift = side * bend * across * min(abs(run), 130 + 0.3 * abs(run))
        yield 12 + 14 * bend, Curve((a, a + inset + lift, b - inset + lift, b))
    for leaving, entering, reach in product(_COMPASS, _COMPASS, (50, 80, 110)):
        if _faces(leaving, run) and _faces(entering, -run):
            scale = reach * max(1.0, abs(run) / 400)
            yield 24, Curve((a, a + scale * leaving, b + scale * entering, b))


def _loops(box: Rect) -> Iterator[tuple[float, Curve]]:
    for rank, direction in enumerate((*_COMPASS, 0.7 + 0.7j, 0.7 - 0.7j, -0.7 + 0.7j, -0.7 - 0.7j)):
        far = box.edge(direction) + 55 * direction
        yield rank, Curve((box.centre, far + 40j * direction, far - 40j * direction, box.centre))


def _faces(direction: complex, goal: complex) -> bool:
    """Whether setting off in this direction is anything but turning one's back on the goal."""
    return abs(cmath.phase(direction / goal)) < 0.76 * math.pi


def _beside(point: complex, direction: complex, label: Label, gap: float = 4.0) -> Rect:
    """The label's rectangle, just clear of `point` on the side that `direction` points to."""
    width, height = label.extent
    reach = (abs(direction.real) * width + abs(direction.imag) * height) / 2
    margin = gap * (abs(direction.real) + abs(direction.imag))
    return Rect(point + (reach + margin) * direction, width, height)

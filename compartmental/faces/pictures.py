"""The methods of `Model` that draw it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from compartmental.faces.base import Face, system_of

if TYPE_CHECKING:
    from compartmental.drawing.diagram import Diagram


class Pictures(Face):
    """Diagrams."""

    def diagram(
        self,
        *,
        labels: str | None = "per_capita",
        deaths: bool = True,
        influence: bool = True,
        positions: Mapping[str, tuple[float, float]] | None = None,
        parent: Self | None = None,
    ) -> Diagram:
        """The flow diagram.

        `labels` is "per_capita", "total", "name" or None. `positions` pins boxes at (column, row),
        counted from the top left. What the model adds to `parent` is highlighted.
        """
        from compartmental.drawing.chart import flow_chart
        from compartmental.drawing.diagram import pinned

        base = None if parent is None else system_of(parent)
        return pinned(flow_chart(self._system, labels, deaths, influence, base), positions)

"""What a diagram shows, before anything has a place. Every file format starts from this."""

from dataclasses import dataclass, replace
from itertools import count

from compartmental.blocks.expression import Expression, Name, Named
from compartmental.blocks.typesetting import latex_name
from compartmental.drawing.labels import Label, checked_symbols, label_of
from compartmental.errors import ModelError, suggestion
from compartmental.structure.infection import drivers, never_infected
from compartmental.structure.network import Arrow
from compartmental.structure.system import System

LABELS = ("per_capita", "total", "name")
MAX_BOXES = 150
_WIDEST_LABEL = 78.0
_MOST_KEY_CHARACTERS = 240


@dataclass(frozen=True)
class Node:
    """A box. It is `naive` if it lies before infection, where progress starts."""

    name: str
    label: Label
    band: str
    infected: bool
    naive: bool = False
    highlighted: bool = False


@dataclass(frozen=True)
class Link:
    """An arrow, and the boxes that drive it. An end that is None is outside the model."""

    source: str | None
    target: str | None
    label: Label | None
    drivers: tuple[str, ...] = ()
    highlighted: bool = False


@dataclass(frozen=True)
class Chart:
    """Boxes, arrows, and a key to the symbols that stand for long rates."""

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    key: tuple[Label, ...] = ()


def flow_chart(
    system: System, labels: str | None, deaths: bool, influence: bool, parent: System | None
) -> Chart:
    """The chart of a flow graph. What `parent` lacks is highlighted."""
    if labels not in (*LABELS, "none", None):
        raise ModelError(f'there are no labels "{labels}". {suggestion(labels, LABELS)}')
    network, naive = system.network, never_infected(system)
    if len(network.compartments) > MAX_BOXES:
        raise ModelError(
            f"{len(network.compartments):,} compartments are past the {MAX_BOXES} that a diagram "
            "can show. Draw a part of the model, or leave its strata folded."
        )
    key = _Key(system)
    old = (parent or system).network
    old_arrows = {(arrow.name, arrow.source, arrow.target) for arrow in old.arrows}
    nodes = tuple(
        Node(
            name,
            label_of(Name(name), key.symbols, size=14),
            network.group_of[name].name,
            infected=name in network.infected,
            naive=name in naive,
            highlighted=name not in old.position,
        )
        for name in network.compartments
    )
    links = tuple(
        Link(
            arrow.source,
            arrow.target,
            key.label(arrow, labels),
            drivers=drivers(arrow, network) if influence else (),
            highlighted=(arrow.name, arrow.source, arrow.target) not in old_arrows,
        )
        for arrow in network.arrows
        if deaths or arrow.target
    )
    return Chart(system.declaration.name, nodes, links, key.lines())


class _Key:
    """Labels arrows, and keeps the definitions of the symbols that it uses."""

    def __init__(self, system: System) -> None:
        self.network = system.network
        self.symbols = checked_symbols(system.declaration)
        self.taken = {self.symbols.get(n) or latex_name(n) for n in system.declaration.symbols()}
        self.abbreviations: dict[Expression, Name] = {}
        self.mentioned: set[str] = set()

    def label(self, arrow: Arrow, kind: str | None) -> Label | None:
        if kind in (None, "none"):
            return None
        if kind == "name":
            return Label(arrow.name, size=10)
        rate = (arrow.per_capita if kind == "per_capita" else None) or arrow.rate
        self.mentioned |= self.network.mentions(rate)
        if len(str(rate)) < _MOST_KEY_CHARACTERS:
            label = label_of(rate, self.symbols)
            if label.extent[0] <= _WIDEST_LABEL or isinstance(rate, Named):
                return label
        if rate not in self.abbreviations:
            stem = "lambda" if arrow.new_infection and arrow.source else "r"
            name = next(
                f"{stem}_{n}" for n in count(1) if latex_name(f"{stem}_{n}") not in self.taken
            )
            self.taken.add(latex_name(name))
            self.abbreviations[rate] = Name(name)
        return label_of(self.abbreviations[rate], self.symbols)

    def lines(self) -> tuple[Label, ...]:
        meanings = {symbol: rate for rate, symbol in self.abbreviations.items()}
        meanings |= {Name(n): e for n, e in self.network.formulas.items() if n in self.mentioned}
        return tuple(self._line(symbol, meaning) for symbol, meaning in meanings.items())

    def _line(self, symbol: Name, meaning: Expression) -> Label:
        if len(text := f"{symbol} = {meaning}") > _MOST_KEY_CHARACTERS:
            return Label(f"{text[:100]} …", size=10)
        left, right = (label_of(side, self.symbols, size=10) for side in (symbol, meaning))
        return replace(left, text=text, latex=f"{left.latex} = {right.latex}")

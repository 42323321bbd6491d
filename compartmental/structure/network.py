"""The flow graph, from which equations, matrices and diagrams are all made."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import networkx as nx

from compartmental.blocks.algebra import product, total
from compartmental.blocks.expression import Call, Expression, Name, Named, map_names, names_in
from compartmental.blocks.flows import flow_title
from compartmental.errors import ModelError, suggestion
from compartmental.structure.declaration import Declaration, Group, Transfer
from compartmental.structure.validation import in_order_of_need

T = TypeVar("T")


@dataclass(frozen=True)
class Outside:
    """The node at the far end of a compartment's inflows, or of its outflows."""

    side: str
    compartment: str

    def __repr__(self) -> str:
        return f"<{self.side} of {self.compartment}>"


@dataclass(frozen=True, eq=False)
class Arrow:
    """An edge of the graph. An end that is None is outside the model."""

    index: int
    name: str
    source: str | None
    target: str | None
    rate: Expression
    per_capita: Expression | None
    new_infection: bool

    @property
    def title(self) -> str:
        """How messages speak of it."""
        return flow_title(self.name, self.source, self.target)


class Network:
    """The graph and the definitions that its rates mention. It holds no values.

    Models that differ only in values share one network, and so all that is worked out from it.
    """

    def __init__(self, declaration: Declaration) -> None:
        self.groups = declaration.groups
        self.group_of = {name: group for group in self.groups for name in group.members}
        self.graph = _flow_graph(declaration)
        marks = {n: data["infected"] for n, data in self.graph.nodes(data=True) if data}
        self.compartments: tuple[str, ...] = tuple(marks)
        self.infected: tuple[str, ...] = tuple(name for name in marks if marks[name])
        self.position = {name: index for index, name in enumerate(self.compartments)}
        self.arrows = _arrows(self.graph)
        self.parameters = tuple(declaration.parameters)
        self.sizes = {g.size_name: total(map(Name, g.members)) for g in self.groups}
        self.formulas = in_order_of_need({n: f.expression for n, f in declaration.formulas.items()})
        self.definitions = self.sizes | self.formulas
        self.memo: dict[object, Any] = {}

    def arrows_named(self, name: str) -> list[Arrow]:
        """Every arrow of the flows of that name."""
        if found := [arrow for arrow in self.arrows if arrow.name == name]:
            return found
        hint = suggestion(name, dict.fromkeys(arrow.name for arrow in self.arrows))
        raise ModelError(f'the model has no flow named "{name}". {hint}')

    def written_out(self, expression: Expression, *, sizes: bool = True) -> Expression:
        """The expression with its formulas, and its population sizes, spelt out."""
        definitions = self.definitions if sizes else self.formulas

        def spell(leaf: Named) -> Expression:
            return map_names(definitions[leaf.name], spell) if leaf.name in definitions else leaf

        return map_names(expression, spell)

    def mentions(self, expression: Expression) -> set[str]:
        """The names in an expression and in its formulas. A population size stays one name."""
        inside = _names_in_formulas(self)
        return {n for name in names_in(expression) for n in (name, *inside.get(name, ()))}

    def timed_arrows(self) -> list[Arrow]:
        """The arrows whose rates depend on time itself."""
        return [arrow for arrow in self.arrows if "t" in self.mentions(arrow.rate)]


def per_network(work: Callable[[Network], T]) -> Callable[[Network], T]:
    """Remember a function's result for as long as the network lives."""

    @functools.wraps(work)
    def remembered(network: Network) -> T:
        if work not in network.memo:
            network.memo[work] = work(network)
        result: T = network.memo[work]
        return result

    return remembered


@per_network
def _names_in_formulas(network: Network) -> dict[str, set[str]]:
    inside: dict[str, set[str]] = {}
    for formula, expression in network.formulas.items():
        inside[formula] = {
            n for name in names_in(expression) for n in (name, *inside.get(name, ()))
        }
    return inside


def _flow_graph(declaration: Declaration) -> nx.MultiDiGraph[Any]:
    graph: nx.MultiDiGraph[Any] = nx.MultiDiGraph(name=declaration.name)
    groups = {group.name: group for group in declaration.groups}
    for group in declaration.groups:
        for name in group.members:
            infected = declaration.compartments[name].infected
            graph.add_node(name, population=group.name, infected=infected)
    edges = (edge for transfer in declaration.transfers for edge in _spread(transfer, groups))
    for key, edge in enumerate(edges):
        source, target = edge.source, edge.target
        leaves_infected, enters_infected = (
            end is not None and declaration.compartments[end].infected for end in (source, target)
        )
        marked = not leaves_infected if edge.new_infection is None else edge.new_infection
        graph.add_edge(
            source or Outside("source", str(target)),
            target or Outside("sink", str(source)),
            key,
            name=edge.name,
            rate=product(edge.rate, Name(str(source))) if edge.per_capita else edge.rate,
            per_capita=edge.rate if edge.per_capita else None,
            new_infection=enters_infected and marked,
        )
    nx.freeze(graph)
    return graph


def _spread(transfer: Transfer, groups: Mapping[str, Group]) -> Iterable[Transfer]:
    """An outflow of a population is one outflow of each member."""
    if not transfer.from_population:
        return [transfer]
    group = groups[str(transfer.source)]
    rate = (
        transfer.rate
        if transfer.per_capita
        else Call("div", (transfer.rate, Name(group.size_name)))
    )
    return [
        Transfer(transfer.name, member, None, rate, per_capita=True) for member in group.members
    ]


def _arrows(graph: nx.MultiDiGraph[Any]) -> tuple[Arrow, ...]:
    def inside(node: object) -> str | None:
        return node if isinstance(node, str) else None

    edges = sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
    return tuple(
        Arrow(key, source=inside(source), target=inside(target), **data)
        for source, target, key, data in edges
    )

"""Gives each box a column by its progress through disease, and a lane in its band."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from compartmental.drawing.chart import Chart

Cells = dict[str, tuple[int, int]]

_LARGEST_IMPROVED = 40


def grid_cells(chart: Chart) -> Cells:
    """The column of each box, and its lane counted from the top of its band."""
    forward = _forward_graph(chart)
    columns = _columns(forward)
    cells: Cells = {}
    bands = list(dict.fromkeys(node.band for node in chart.nodes))
    for band in bands:
        names = [node.name for node in chart.nodes if node.band == band]
        ends = [
            (k.source, k.target) for k in chart.links if k.source in names and k.target in names
        ]
        pairs = {
            frozenset(pair): (*(names.index(str(end)) for end in pair), not forward.has_edge(*pair))
            for pair in sorted(ends, key=lambda pair: forward.has_edge(*pair))
            if pair[0] != pair[1]
        }
        places = _first_places(forward.subgraph(names), names, columns)
        if pairs and len(names) <= _LARGEST_IMPROVED:
            places = _improved(places, np.array(list(pairs.values())))
        lanes = np.unique(places[:, 1], return_inverse=True)[1]
        if band == bands[0] and len(bands) > 1:  # branches point away from the other bands
            lanes = lanes.max() - lanes
        cells |= {
            n: (int(c), int(lane)) for n, c, lane in zip(names, places[:, 0], lanes, strict=True)
        }
    return cells


def _forward_graph(chart: Chart) -> "nx.DiGraph[str]":
    """The links without those that lead back. `stride` is how many columns each must advance."""
    nodes = {node.name: node for node in chart.nodes}
    links = [(k.source, k.target) for k in chart.links if k.source and k.target]
    fed = {link.target for link in chart.links if link.source is None}
    exposed = {source for source, target in links if nodes[target].infected}
    whole: nx.DiGraph[str] = nx.DiGraph(links)
    whole.add_nodes_from(nodes)
    starts = sorted(
        nodes, key=lambda n: (not nodes[n].naive, n not in exposed or n not in fed, n not in fed)
    )
    depth: dict[str, int] = {}
    for start in starts:
        for level, layer in enumerate(nx.bfs_layers(whole, start) if start not in depth else ()):
            depth |= {name: level for name in layer if name not in depth}
    forward: nx.DiGraph[str] = nx.DiGraph()
    forward.add_nodes_from(nodes)
    for source, target in sorted(
        links, key=lambda link: (depth[link[1]] <= depth[link[0]], depth[link[0]])
    ):
        first, second = nodes[source], nodes[target]
        if (first.naive or not second.naive) and not nx.has_path(forward, target, source):
            beside = first.band != second.band or (second.naive and source in exposed)
            forward.add_edge(source, target, stride=0 if beside else 1)
    return forward


def _columns(forward: "nx.DiGraph[str]") -> dict[str, int]:
    order = list(nx.topological_sort(forward))
    columns: dict[str, int] = {}
    for name in order:
        entries = forward.pred[name].items()
        columns[name] = max((columns[n] + edge["stride"] for n, edge in entries), default=0)
    for name in reversed(order):  # a side entrance stands next to where it leads
        exits = forward.succ[name].items()
        if exits and not forward.in_degree(name):
            columns[name] = min(columns[n] - edge["stride"] for n, edge in exits)
    return columns


def _first_places(
    forward: "nx.DiGraph[str]", names: list[str], columns: dict[str, int]
) -> NDArray[np.int64]:
    """Each box takes the free lane nearest to the boxes that lead to it."""
    lanes: dict[str, int] = {}
    ahead = {name: len(nx.descendants(forward, name)) for name in names}
    for name in sorted(names, key=lambda n: (columns[n], -ahead[n])):
        before = [lanes[source] for source in forward.predecessors(name) if source in lanes]
        wanted = min(before, default=0)
        taken = {lane for other, lane in lanes.items() if columns[other] == columns[name]}
        free = (lane for lane in range(-len(names), len(names) + 1) if lane not in taken)
        lanes[name] = min(free, key=lambda lane: (abs(lane - wanted), -lane))
    return np.array([(columns[name], lanes[name]) for name in names])


def _improved(places: NDArray[np.int64], pairs: NDArray[np.int64]) -> NDArray[np.int64]:
    """Move one box at a time to another lane, for as long as that untangles the band."""
    for _ in range(4 * len(places)):
        best = min(_moves(places), key=lambda moved: _tangle(moved, pairs))
        if _tangle(best, pairs) >= _tangle(places, pairs):
            break
        places = best
    return places


def _moves(places: NDArray[np.int64]) -> Iterator[NDArray[np.int64]]:
    for box, (column, own) in enumerate(places):
        for lane in range(places[:, 1].max() + 1, places[:, 1].min() - 2, -1):
            moved = places.copy()
            moved[(places == (column, lane)).all(axis=1), 1] = own
            moved[box, 1] = lane
            yield moved


def _tangle(places: NDArray[np.int64], pairs: NDArray[np.int64]) -> float:
    """What straight arrows would cost: their slant, their crossings and the boxes in their way.

    A row of `pairs` is a source, a target, and whether the arrow leads back, and so may arch.
    """
    start, run = places[pairs[:, 0]], places[pairs[:, 1]] - places[pairs[:, 0]]
    offsets = places[None] - start[:, None]
    side = run[:, None, 0] * offsets[..., 1] - run[:, None, 1] * offsets[..., 0]
    along, lengths = (offsets * run[:, None]).sum(axis=2), (run**2).sum(axis=1)[:, None]
    blocked = ((side == 0) & (along > 0) & (along < lengths)).any(axis=1)
    splits = side[:, pairs[:, 0]] * side[:, pairs[:, 1]] < 0
    crossings = (splits & splits.T).sum() / 2
    slant = abs(run[:, 1])
    cost = (
        slant.sum()
        + 0.3 * (slant**2).sum()
        + 4 * crossings
        + blocked @ np.where(pairs[:, 2], 0.5, 2.5)
    )
    return round(float(cost + 0.7 * np.ptp(places[:, 1])), 6)

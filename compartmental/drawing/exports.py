"""A diagram as text: TikZ, Graphviz's DOT and Mermaid. Names stay text in each."""

from compartmental.blocks.typesetting import latex_text
from compartmental.drawing import style
from compartmental.drawing.chart import Chart, Link
from compartmental.drawing.geometry import Curve, Rect
from compartmental.drawing.labels import Label
from compartmental.drawing.layout import Layout

_TIKZ_COLOURS = {
    "healthy": style.HEALTHY_FILL,
    "infected": style.INFECTED_FILL,
    "influence": style.VERMILION,
    "added": style.BLUE,
}
_TIKZ_OPENING = r"""\documentclass[border=10pt]{standalone}
\usepackage[T1]{fontenc}
\usepackage{amsmath,tikz}
\usetikzlibrary{arrows.meta}
\begin{document}
\begin{tikzpicture}[x=1bp, y=1bp, line width=0.9bp, inner sep=0pt,
  box/.style={draw, rounded corners=4bp},
  flow/.style={-{Latex[length=6bp]}},
  drives/.style={influence, dashed, -{Circle[length=3.2bp]}},
  new/.style={draw=added, line width=1.8bp}]"""


def as_tikz(layout: Layout) -> str:
    """A standalone LaTeX document. Its picture can be pasted into a paper."""

    def point(at: complex) -> str:
        return f"({at.real + 0.0:.1f}, {at.imag + 0.0:.1f})"

    def curve(path: Curve) -> str:
        return "{} .. controls {} and {} .. {}".format(*map(point, path.controls))

    def node(label: Label, rect: Rect, look: str = "") -> str:
        text = latex_text(label.text) if label.latex is None else f"${label.latex}$"
        size = r"\large" if label.size > 12 else r"\small" if label.size < 11 else r"\normalsize"
        return rf"\node[{look}font={size}] at {point(rect.centre)} {{{text}}};"

    lines = [rf"\definecolor{{{n}}}{{HTML}}{{{c[1:].upper()}}}" for n, c in _TIKZ_COLOURS.items()]
    for item in layout.chart.nodes:
        box, fill = layout.boxes[item.name], "infected" if item.infected else "healthy"
        size = f"minimum width={box.width:.1f}bp, minimum height={box.height:.1f}bp"
        lines.append(
            node(item.label, box, f"box, {'new, ' * item.highlighted}fill={fill}, {size}, ")
        )
    lines += [rf"\draw[drives] {curve(path)};" for path in layout.influences]
    for index, link in enumerate(layout.chart.links):
        lines.append(rf"\draw[flow{', new' * link.highlighted}] {curve(layout.arrows[index])};")
        lines += [node(link.label, layout.labels[index])] if link.label else []
    lines += [node(label, rect) for label, rect in layout.captions]
    return "\n  ".join([_TIKZ_OPENING, *lines]) + "\n\\end{tikzpicture}\n\\end{document}\n"


def as_dot(chart: Chart) -> str:
    """For Graphviz, which lays it out afresh. Influence points at the box that a flow enters."""

    def text(value: str) -> str:
        escaped = value.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        return f'"{escaped}"'

    ids, added = _ids(chart), f', color="{style.BLUE}", penwidth=2'
    lines = ["rankdir=LR;", 'node [shape=box, style="rounded,filled"];']
    lines += [f"label={text('; '.join(line.text for line in chart.key))};"] if chart.key else []
    for number, band in enumerate(dict.fromkeys(node.band for node in chart.nodes)):
        lines.append(f'subgraph cluster_{number} {{ label={text(band)}; color="{style.FAINT}";')
        for node in (node for node in chart.nodes if node.band == band):
            fill = style.INFECTED_FILL if node.infected else style.HEALTHY_FILL
            look = f'fillcolor="{fill}"{added * node.highlighted}'
            lines.append(f"  {ids[node.name]} [label={text(node.label.text)}, {look}];")
        lines.append("}")
    for index, link in enumerate(chart.links):
        source, target = _ends(link, index, ids)
        if not (link.source and link.target):
            lines.append(f'outside{index} [shape=none, style="", label="", width=0, height=0];')
        label = text(link.label.text if link.label else "")
        lines.append(f"{source} -> {target} [label={label}{added * link.highlighted}];")
        look = f'style=dashed, arrowhead=dot, color="{style.VERMILION}", constraint=false'
        lines += [f"{ids[driver]} -> {target} [{look}];" for driver in link.drivers]
    return "\n  ".join([f"digraph {text(chart.name)} {{", *lines]) + "\n}\n"


def as_mermaid(chart: Chart) -> str:
    """For Mermaid, which lays it out afresh. Influence points at the box that a flow enters."""

    def text(value: str) -> str:
        safe = (c if c.isalnum() or c in " +-/^().,=" else f"#{ord(c)};" for c in value)
        return f'"{"".join(safe)}"'

    ids, lines = _ids(chart), []
    for number, band in enumerate(dict.fromkeys(node.band for node in chart.nodes)):
        lines += [f"subgraph band{number} [{text(band)}]", "  direction LR"]
        for node in (node for node in chart.nodes if node.band == band):
            kind = "infected" if node.infected else "healthy"
            lines.append(f"  {ids[node.name]}({text(node.label.text)}):::{kind}")
        lines.append("end")
    for index, link in enumerate(chart.links):
        source, target = _ends(link, index, ids)
        if not (link.source and link.target):
            lines.append(f'outside{index}[" "]:::outside')
        label = f"|{text(link.label.text)}|" if link.label else ""
        lines.append(f"{source} {'==>' if link.highlighted else '-->'}{label} {target}")
        lines += [f"{ids[driver]} -.-o {target}" for driver in link.drivers]
    lines += [f"key{n}[{text(line.text)}]:::outside" for n, line in enumerate(chart.key)]
    lines += [
        f"classDef healthy fill:{style.HEALTHY_FILL},stroke:{style.INK}",
        f"classDef infected fill:{style.INFECTED_FILL},stroke:{style.INK}",
        "classDef outside fill:none,stroke:none",
        *(
            f"style {ids[n.name]} stroke:{style.BLUE},stroke-width:3px"
            for n in chart.nodes
            if n.highlighted
        ),
    ]
    return "\n  ".join(["flowchart LR", *lines]) + "\n"


def _ids(chart: Chart) -> dict[str | None, str]:
    return {node.name: f"box{index}" for index, node in enumerate(chart.nodes)}


def _ends(link: Link, index: int, ids: dict[str | None, str]) -> tuple[str, str]:
    return ids.get(link.source, f"outside{index}"), ids.get(link.target, f"outside{index}")

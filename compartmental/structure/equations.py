"""The differential equations, read off the graph: gains less losses."""

from compartmental.blocks.algebra import total
from compartmental.blocks.expression import Call, Expression, Name
from compartmental.blocks.typesetting import as_latex
from compartmental.structure.network import Network, per_network
from compartmental.structure.system import System


@per_network
def right_sides(network: Network) -> dict[str, Expression]:
    """The rate of change of each compartment."""
    terms: dict[str, list[Expression]] = {name: [] for name in network.compartments}
    for arrow in network.arrows:
        if arrow.target:
            terms[arrow.target].append(arrow.rate)
    for arrow in network.arrows:
        if arrow.source:
            terms[arrow.source].append(Call("neg", (arrow.rate,)))
    return {name: total(parts) for name, parts in terms.items()}


def equations_as_text(system: System) -> list[str]:
    """One line for each equation, and then for each definition that they use."""
    network = system.network
    return [
        *(f"d{name}/dt = {side}" for name, side in right_sides(network).items()),
        *(f"{name} = {meaning}" for name, meaning in _definitions_used(network).items()),
    ]


def equations_as_latex(system: System) -> str:
    """The equations and their definitions in an `aligned` environment."""
    symbols = system.declaration.latex()

    def show(expression: Expression) -> str:
        return as_latex(expression, symbols)

    network = system.network
    lines = [
        *(
            rf"\frac{{d{show(Name(n))}}}{{dt}} &= {show(e)}"
            for n, e in right_sides(network).items()
        ),
        *(f"{show(Name(n))} &= {show(e)}" for n, e in _definitions_used(network).items()),
    ]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _definitions_used(network: Network) -> dict[str, Expression]:
    used = set().union(*(network.mentions(arrow.rate) for arrow in network.arrows))
    return {n: meaning for n, meaning in (network.formulas | network.sizes).items() if n in used}

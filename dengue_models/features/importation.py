"""Infection that comes from abroad."""

from dataclasses import KW_ONLY, dataclass

import networkx as nx

from compartmental import Expression, Flow, Inflow, Model, ModelError
from dengue_models.features._anatomy import Anatomy, members
from dengue_models.features._flows import AnyFlow, per_capita, rate, source, target
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class Importation:
    """A `fraction` of recruits arrives infected (default 0.01), shared equally among serotypes.

    Where births follow the population's size they are no migrants, so residents catch as many
    infections abroad instead: the fully susceptible at `fraction` times the per-capita birth rate.
    `rate` gives that risk directly, in any model. Imports are first infections.
    """

    fraction: Value | None = None
    _: KW_ONLY
    rate: Value | None = None

    def __call__(self, model: Model) -> Model:
        """The model with imports."""
        if self.fraction is not None and self.rate is not None:
            raise ModelError("Importation takes a fraction or a rate, not both.")
        variant = Variant(model, self)
        parts = variant.parts
        humans, firsts = parts.humans, _first_infections(variant.parts)
        births = parts.births(humans)
        for flow in (*births, *parts.entries(humans)):
            if (
                isinstance(flow, Flow | Inflow)
                and target(flow) in parts.infected
                and not parts.drivers(flow)
            ):
                parts.refuse(f'already has importation, in flow "{flow.name}"')
        # fmt: off
        if self.rate is not None:
            return _caught_abroad(variant, firsts, variant.rate("import_rate", self.rate,
                "risk of catching dengue abroad", r"\lambda_\mathrm{imp}", (0, 1e-6)))
        given = 0.01 if self.fraction is None else self.fraction
        fraction = variant.share("import_fraction", given,
            "number of imported infections for each recruit", r"p_\mathrm{imp}", (0, 0.05))
        # fmt: on
        if not births or not all(isinstance(flow, Inflow) for flow in births):
            parts.refuse("has no recruits from outside. Give rate=, for infection caught abroad")
        recruits = sum(map(rate, births[1:]), rate(births[0]))
        if any(map(recruits.depends_on, (humans.size_name, *members(humans)))):
            per_head = recruits.without_factor(humans.size) or recruits / humans.size
            return _caught_abroad(variant, firsts, fraction * per_head)
        variant.scale(births, 1 - fraction)
        each = _shared(fraction * recruits, firsts)
        variant.add(*(Inflow(target(flow), total=each, name="importation") for flow in firsts))
        return variant.build()


def _first_infections(parts: Anatomy) -> list[AnyFlow]:
    """The infections of the fully susceptible: one for each serotype."""
    parts.require_open(parts.humans)
    found = [flow for flow in parts.infections(parts.humans) if source(flow) == parts.naive()]
    if len(set(map(parts.drivers, found))) < len(found):
        parts.refuse("has several ways into one infection. Add Importation first")
    return found


def _caught_abroad(variant: Variant, firsts: list[AnyFlow], risk: Expression) -> Model:
    """Whoever is protected at home, as the vaccinated are, is protected as well abroad."""
    parts = variant.parts
    force = {parts.drivers(flow): per_capita(flow) for flow in firsts}
    healthy = parts.model.graph.subgraph(members(parts.humans).keys() - parts.infected.keys())
    never_infected = {parts.naive(), *nx.descendants(healthy, parts.naive())}
    for flow in (f for f in parts.infections(parts.humans) if source(f) in never_infected):
        full = force.get(parts.drivers(flow))
        if full is None or (relative := per_capita(flow).without_factor(full)) is None:
            parts.refuse(f'does not show how much lower the risk of "{source(flow)}" is')
        own = _shared(risk if per_capita(flow) == full else relative * risk, firsts)
        variant.add(Flow(source(flow), target(flow), per_capita=own, name="importation"))
    return variant.build()


def _shared(amount: Expression, serotypes: list[AnyFlow]) -> Expression:
    return amount / len(serotypes) if len(serotypes) > 1 else amount

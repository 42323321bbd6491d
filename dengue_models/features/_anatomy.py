"""The parts that compartments and flows play in a host-vector model, read from its graph."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NoReturn

import networkx as nx

from compartmental import Compartment, Flow, Inflow, Model, ModelError, Outflow, Population, Pulse
from dengue_models.features._flows import AnyFlow, rate, source, target

Populations = Population | Iterable[Population]


@dataclass(frozen=True)
class Anatomy:
    """A model as a feature sees it."""

    model: Model
    feature: object

    def refuse(self, reason: str) -> NoReturn:
        """Raise, with a reason that goes on from the model's name."""
        name = type(self.feature).__name__
        raise ModelError(f'cannot add {name}: model "{self.model.name}" {reason}.')

    @property
    def variant_name(self) -> str:
        """The name of the model with the feature."""
        return f"{self.model.name} + {type(self.feature).__name__}"

    # Populations

    @cached_property
    def humans(self) -> Population:
        """The population of that name; else the one that is infected, or that recovers."""
        if "humans" in self.model.populations:
            return self.model.populations["humans"]
        found = [p for p in self.model.populations.values() if self.infections(p)]
        found = [p for p in found if self.recoveries(p)] if len(found) > 1 else found
        if len(found) != 1:
            self.refuse('does not show which population is human. Name that one "humans"')
        return found[0]

    @cached_property
    def mosquitoes(self) -> list[Population]:
        """The adults: the populations of the one other species that is infected."""
        others = (p for p in self.model.populations.values() if p.species != self.humans.species)
        found = [population for population in others if self.infections(population)]
        if len({population.species for population in found}) != 1:
            self.refuse(f"has {'several species of' if found else 'no'} vectors that are infected")
        return found

    @cached_property
    def immatures(self) -> list[Population]:
        """Eggs and larvae: the mosquitoes' other populations."""
        species, everybody = self.mosquitoes[0].species, self.model.populations.values()
        return [p for p in everybody if p.species == species and p not in self.mosquitoes]

    # Flows

    def entries(self, populations: Populations) -> list[AnyFlow]:
        """Every way in which the uninfected become infected, whatever drives it."""
        inside = members(populations)
        flows = (f for f in self.model.flows if source(f) in inside and target(f) in self.infected)
        return [flow for flow in flows if source(flow) not in self.infected]

    def infections(self, populations: Populations) -> list[AnyFlow]:
        """The entries that the infected drive."""
        return [flow for flow in self.entries(populations) if self.drivers(flow)]

    def drivers(self, flow: AnyFlow) -> frozenset[str]:
        """The infected compartments in a flow's rate."""
        return frozenset(filter(rate(flow).depends_on, self.infected))

    def recoveries(self, population: Population) -> list[AnyFlow]:
        """The flows with which an infection ends."""
        course = self.course(population)
        leaving = (f for f in self.model.flows if isinstance(f, Flow) and source(f) in course)
        return [flow for flow in leaving if target(flow) not in self.infected]

    def births(self, populations: Populations) -> list[AnyFlow]:
        """The flows that renew some populations, from outside or from another population."""
        inside = members(populations)
        flows = (flow for flow in self.model.flows if isinstance(flow, Flow | Inflow))
        return [flow for flow in flows if target(flow) in inside and source(flow) not in inside]

    def natural_deaths(self, populations: Iterable[Population]) -> list[AnyFlow]:
        """The outflows of some populations, but for those of vector control."""
        inside = {name for p in populations for name in (p.name, *members(p))}
        outflows = (f for f in self.model.flows if isinstance(f, Outflow) and source(f) in inside)
        return [flow for flow in outflows if flow.name not in ("adulticide", "larvicide")]

    def exits(self, name: str) -> list[AnyFlow]:
        """The flows from one compartment to another, without pulses."""
        return [f for f in self.model.flows if isinstance(f, Flow) and source(f) == name]

    def own_deaths(self, name: str) -> list[AnyFlow]:
        """The ways out of the model that are declared for one compartment alone."""
        return [flow for flow in self.model.flows if source(flow) == name and not target(flow)]

    # Compartments

    @cached_property
    def infected(self) -> dict[str, Compartment]:
        """The infected compartments."""
        return {name: c for name, c in self.model.compartments.items() if c.infected}

    def susceptible(self, populations: Populations) -> list[str]:
        """The compartments that infections leave."""
        return list(dict.fromkeys(map(source, self.infections(populations))))

    def naive(self) -> str:
        """The first susceptible class of people: the first that births enter, if any does."""
        found, born = self.susceptible(self.humans), set(map(target, self.births(self.humans)))
        if not found:
            self.refuse("has no flow that infects people")
        return next((name for name in found if name in born), found[0])

    def infectious(self, populations: Populations) -> list[str]:
        """The compartments that drive infections."""
        driving = set().union(*map(self.drivers, self.infections(self.model.populations.values())))
        return [name for name in members(populations) if name in driving]

    def course(self, population: Population) -> set[str]:
        """The infected compartments that an infection passes through."""
        inside = self.model.graph.subgraph(self.infected)
        starts = set(map(target, self.infections(population)))
        return starts.union(*(nx.descendants(inside, start) for start in starts))

    def branches(self, names: Iterable[str]) -> bool:
        """Whether two of some infectious classes of people are alternatives in one infection."""
        graph, bites = self.model.graph, self.infections(self.model.populations.values())
        driven = {n: [i for i, flow in enumerate(bites) if n in self.drivers(flow)] for n in names}
        return any(
            driven[one] == driven[other] and {one, *graph.pred[one]} & {other, *graph.pred[other]}
            for one, other in combinations(driven, 2)
        )

    # What features need

    def require_open(self, populations: Populations) -> None:
        """Refuse unless a new compartment would be counted and treated like the others."""
        inside = members(populations)
        if any(name.endswith("]") for name in inside):
            self.refuse("has strata. Add the feature first, and then the strata or patches")
        healthy = [name for name in inside if name not in self.infected]
        for flow in self.model.flows:
            own = (
                "" if getattr(flow, "per_capita", None) or isinstance(flow, Pulse) else source(flow)
            )
            for name in (n for n in healthy if n != own and rate(flow).depends_on(n)):
                self.refuse(
                    f'counts "{name}" by name in flow "{flow.name}", which would miss a new '
                    "compartment. Use the population's size there"
                )

    def has(self, name: str) -> bool:
        """Whether the model uses a name."""
        model = self.model
        sizes = [population.size_name for population in model.populations.values()]
        return any(
            name in names for names in (model.compartments, model.parameters, model.formulas, sizes)
        )


def members(populations: Populations) -> dict[str, Compartment]:
    """The compartments of one population, or of several."""
    several = [populations] if isinstance(populations, Population) else populations
    return {c.name: c for population in several for c in population.compartments}

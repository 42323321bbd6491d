"""Mosquitoes that carry Wolbachia, which spreads among them and blocks the virus."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from compartmental import Compartment, Expression, Formula, Model, Population, Pulse
from dengue_models.features._anatomy import members
from dengue_models.features._flows import copied, scaled, source, substituted, target
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class Wolbachia:
    """A second population of mosquitoes, which carries Wolbachia (Hoffmann et al. 1990).

    A carrier passes it to the share `transmission` of her offspring, and has `fitness_cost` fewer
    of them. An egg without it dies with the chance `incompatibility` if its father is a carrier.
    Carriers infect `blocking` less often. They start at the share `frequency` of all mosquitoes,
    and `releases` maps a time to a number of adults. Without an aquatic stage, the total emergence
    stays as it was, as if competition among larvae made up for lost eggs.
    """

    frequency: Value = 0.0
    _: KW_ONLY
    transmission: Value = 0.98
    incompatibility: Value = 1.0
    fitness_cost: Value = 0.1
    blocking: Value = 0.8
    releases: Mapping[float, Value] | None = None

    def __call__(self, model: Model) -> Model:
        """The model with carriers."""
        variant = Variant(model, self)
        parts = variant.parts
        species = [*parts.mosquitoes, *parts.immatures]
        parts.require_open(species)
        births, adults = parts.births(species), parts.mosquitoes[0]
        if len(parts.susceptible(parts.mosquitoes)) > 1:
            parts.refuse("already has Wolbachia, or several kinds of mosquito")
        if not births or any(target(flow) in parts.infected for flow in births):
            parts.refuse("must have mosquito births, and none of them infected")
        # fmt: off
        frequency = variant.share("wolbachia_frequency", self.frequency,
            "share of mosquitoes that carry Wolbachia at first", "p_0", (0, 0.6))
        blocking = variant.share("wolbachia_blocking", self.blocking,
            "share of a carrier's transmission that is blocked", r"\epsilon_w", (0.5, 0.95))
        # fmt: on
        twins = _twins(variant, species, frequency)
        both = {wild.size: wild.size + twins[wild.name].size for wild in species}
        wild_share, carrier_share = self._offspring(variant, adults, twins[adults.name])
        for flow in model.flows:
            if source(flow) in twins or target(flow) in twins:
                ends = {"source": twins.get(source(flow)), "target": twins.get(target(flow))}
                if isinstance(flow, Pulse) and not source(flow):
                    continue  # those who arrive are wild
                twin = substituted(copied(flow, **{k: end for k, end in ends.items() if end}), both)
                variant.add(scaled(twin, carrier_share) if flow in births else twin)
        variant.substitute(model.flows, both)
        variant.scale(births, wild_share)
        infectious = (model.compartments[name] for name in parts.infectious(adults))
        weakened = {wild: wild + (1 - blocking) * twins[wild.name] for wild in infectious}
        variant.substitute(parts.infections(parts.humans), weakened)
        released = twins[parts.susceptible(adults)[0]]
        for time, count in (self.releases or {}).items():
            variant.add(Pulse(None, released, at=time, count=count, name="release"))
        variant.unbalance(species)
        remaining = {
            n: (1 - frequency) * model.initial_state[n]
            for n in members(species)
            if model.initial_state[n]
        }
        return variant.build().with_values(remaining)

    def _offspring(
        self, variant: Variant, wild: Population, carriers: Population
    ) -> list[Expression]:
        """The births without and with Wolbachia, as shares of what they would have been."""
        # fmt: off
        passed = variant.share("wolbachia_transmission", self.transmission,
            "share of a carrier's offspring that carry Wolbachia", r"\tau_w", (0.9, 1))
        lethal = variant.share("wolbachia_incompatibility", self.incompatibility,
            "chance that an egg without Wolbachia dies of a carrier father", "s_h", (0.8, 1))
        cost = variant.share("wolbachia_cost", self.fitness_cost,
            "share of offspring that a carrier forgoes", "s_f", (0, 0.3))
        # fmt: on
        everybody = wild.size + carriers.size
        p = Formula(
            "wolbachia_share",
            carriers.size / everybody,
            "share of adults that carry Wolbachia",
            latex="p_w",
        )
        # Egg laying would magnify the rounding in 1 - p once the wild are few. But an emergence
        # that needs no parents must go on, as wild, when there are no adults at all.
        q = wild.size / everybody if variant.parts.immatures else 1 - p
        viable = (q + (1 - passed) * (1 - cost) * p) * (q + (1 - lethal) * p)
        without = Formula("wild_eggs", viable, "viable eggs without Wolbachia", latex="e_u")
        carrying = Formula(
            "carrier_eggs", passed * (1 - cost) * p, "eggs with Wolbachia", latex="e_w"
        )
        if variant.parts.immatures:
            return [without, carrying]
        return [eggs / (without + carrying) for eggs in (without, carrying)]


def _twins(variant: Variant, species: list[Population], frequency: Expression) -> dict[str, Any]:
    """The carriers' copy of each population and compartment, by the wild one's name."""

    def named(name: str) -> str:
        return variant.free_name(f"{name}w" if "_" in name else f"{name}_w")

    twins: dict[str, Any] = {}
    for wild in species:
        for old in wild.compartments:
            size = variant.parts.model.initial_state[old.name]
            about = f"{old.description} with Wolbachia".strip()
            twins[old.name] = Compartment(
                named(old.name), size and frequency * size, infected=old.infected, description=about
            )
        twins[wild.name] = replace(
            wild,
            name=f"{wild.name} with Wolbachia",
            compartments=tuple(twins[old.name] for old in wild.compartments),
            size_name=named(wild.size_name),
            constant=False,
        )
        variant.add(twins[wild.name])
    return twins

"""Mosquitoes that pass the virus on to their offspring."""

from dataclasses import dataclass

from compartmental import Compartment, Model
from dengue_models.features._anatomy import members
from dengue_models.features._flows import copied, scaled, source, target
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class VerticalTransmission:
    """A `fraction` of an infectious mosquito's offspring is infected, and emerges infectious.

    These births count as new infections, in F.
    """

    fraction: Value = 0.05

    def __call__(self, model: Model) -> Model:
        """The model with infected births."""
        variant = Variant(model, self)
        parts = variant.parts
        species = [*parts.mosquitoes, *parts.immatures]
        parts.require_open(species)
        births = parts.births(species)
        if any(target(flow) in parts.infected for flow in births):
            parts.refuse("already has vertical transmission")
        if len(births) != 1 or len(parts.susceptible(parts.mosquitoes)) != 1:
            parts.refuse(
                "must have one flow of mosquito births, and one class of susceptible adults"
            )
        # fmt: off
        fraction = variant.share("vertical_fraction", self.fraction,
            "share of an infectious mosquito's offspring that is infected",
            r"p_\mathrm{vert}", (0, 0.15))
        # fmt: on
        (birth,), adults = births, parts.mosquitoes[0].size
        mothers = [model.compartments[name] for name in parts.infectious(parts.mosquitoes)]
        for mother in mothers:
            newborn = self._infected_course(variant, mother)[target(birth)]
            share = fraction * mother / adults
            variant.add(scaled(birth, share, target=newborn, name="vertical transmission"))
        variant.scale(births, 1 - fraction * sum(mothers) / adults)
        return variant.build()

    def _infected_course(self, variant: Variant, mother: Compartment) -> dict[str, Compartment]:
        """For each stage of a mosquito's life, where a mother's infected offspring spend it."""
        parts = variant.parts
        young = members(parts.immatures)
        course = {
            name: variant.compartment(
                "I", f"infected {about.description}", beside=name, infected=True
            )
            for name, about in young.items()
        }
        course[parts.susceptible(parts.mosquitoes)[0]] = mother
        for flow in (flow for name in young for flow in parts.exits(name)):
            variant.add(copied(flow, source=course[source(flow)], target=course[target(flow)]))
        return course

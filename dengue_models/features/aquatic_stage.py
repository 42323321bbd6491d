"""Eggs, larvae and pupae, which compete for water."""

from dataclasses import KW_ONLY, dataclass

from compartmental import Compartment, Expression, Flow, Formula, Inflow, Model, Outflow, Population
from dengue_models.features._flows import per_capita, rate, source, target
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class AquaticStage:
    """Adults come from an aquatic stage with a carrying `capacity`, in place of their old births.

    An adult lays `eggs` female eggs a day where there is room. They become adults at the rate
    `development`, and die at the rate `death`. The default capacity keeps the initial number of
    adults as it is. The stage starts in balance with its capacity.
    """

    capacity: Value | None = None
    _: KW_ONLY
    eggs: Value = 5.0
    development: Value = 0.1
    death: Value = 0.08

    def __call__(self, model: Model) -> Model:
        """The model with the aquatic stage."""
        variant = Variant(model, self)
        parts = variant.parts
        if parts.immatures:
            parts.refuse(f'already has an aquatic stage, in population "{parts.immatures[0].name}"')
        parts.require_open(parts.mosquitoes)
        adults, births = parts.mosquitoes[0], parts.births(parts.mosquitoes)
        if len(births) != 1 or any(
            map(rate(births[0]).depends_on, ("t", "temperature", "larvicide"))
        ):
            parts.refuse("has more than plain mosquito births to replace. Add AquaticStage first")
        # fmt: off
        eggs = variant.rate("egg_rate", self.eggs,
            "female eggs that an adult lays", r"\phi_\mathrm{aq}", (2, 8))
        development = variant.rate("development_rate", self.development,
            "rate at which the aquatic stage ends", r"\nu_\mathrm{aq}", (1 / 15, 1 / 7))
        death = variant.rate("aquatic_death_rate", self.death,
            "death rate in the aquatic stage", r"\mu_\mathrm{aq}", (0.02, 0.2))
        # fmt: on
        emerged = target(births[0])
        deaths = [f for f in parts.natural_deaths([adults]) if source(f) in (adults.name, emerged)]
        mortality = sum(map(per_capita, deaths))
        filled = 1 - _at_start(model, mortality * (development + death) / (eggs * development))
        if not 0 < filled < 1:
            parts.refuse(
                "would have no steady number of mosquitoes. They must die, and lay enough eggs"
            )
        balanced = _at_start(model, mortality * adults.size / development) / filled
        room = balanced if self.capacity is None else self.capacity
        size = _at_start(model, room)
        # fmt: off
        capacity = variant.quantity("aquatic_capacity", room,
            "carrying capacity of the aquatic stage", r"K_\mathrm{aq}", (size / 2, 2 * size),
            unit="mosquitoes")
        # fmt: on
        if size <= 0:
            parts.refuse("would have no room for eggs. Give a capacity above 0")
        young = Compartment(
            variant.free_name("L"), filled * size, description="eggs, larvae and pupae"
        )
        water = Population(
            "aquatic", [young], size_name=variant.free_name("N_aq"), species=adults.species
        )
        free = Formula(
            "aquatic_room",
            f"max(0, 1 - {water.size_name} / aquatic_capacity)",
            "share of the capacity that is free",
            latex=r"f_\mathrm{aq}",
        )
        variant.swap(births[0], Flow(young, emerged, per_capita=development, name=births[0].name))
        variant.add(
            water,
            capacity,
            Inflow(young, total=eggs * free * adults.size, name="egg laying"),
            Outflow(water, per_capita=death, name="aquatic death"),
        )
        variant.unbalance([adults])
        return variant.build()


def _at_start(model: Model, value: Expression | float) -> float:
    return float(model.add(Formula("<probe>", value)).simulate([0])["<probe>"][0])

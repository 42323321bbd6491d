"""A vaccine for susceptible people."""

from dataclasses import KW_ONLY, dataclass

from compartmental import Compartment, Expression, Flow, Model
from dengue_models.features._flows import copied, scaled, target
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class Vaccination:
    """Susceptible people are vaccinated at `rate`, and a share `at_birth` of recruits.

    A `leaky` vaccine lowers everybody's risk by `efficacy`. Otherwise it is all or nothing: that
    share is immune, and the rest stay fully at risk. Either ends at the rate `waning`.
    """

    rate: Value = 0.002
    efficacy: Value = 0.8
    _: KW_ONLY
    leaky: bool = True
    waning: Value | None = None
    at_birth: Value | None = None

    def __call__(self, model: Model) -> Model:
        """The model with the vaccine."""
        variant = Variant(model, self)
        parts = variant.parts
        parts.require_open(parts.humans)
        susceptible = parts.susceptible(parts.humans)
        for flow in (f for f in parts.exits(parts.naive()) if target(f) not in parts.infected):
            parts.refuse(f'already has vaccination, or the like, in flow "{flow.name}"')
        # fmt: off
        rate = variant.rate("vaccination_rate", self.rate,
            "rate of vaccination", r"\nu_\mathrm{vac}", (0, 0.005))
        efficacy = variant.share("vaccine_efficacy", self.efficacy,
            "efficacy of the vaccine", r"\epsilon_\mathrm{vac}", (0.4, 0.95))
        waning = None if self.waning is None else variant.rate("vaccine_waning", self.waning,
            "rate at which the vaccine wanes", r"\omega_\mathrm{vac}", (1 / 3650, 1 / 365))
        at_birth = None if self.at_birth is None else variant.share("birth_coverage", self.at_birth,
            "share of recruits who are vaccinated", r"p_\mathrm{vac}", (0, 0.95))
        # fmt: on
        births = [flow for flow in parts.births(parts.humans) if target(flow) in susceptible]
        if at_birth is not None and not births:
            parts.refuse("has no births to vaccinate")
        for name in susceptible:
            for vaccinated, share in self._classes(variant, name, efficacy):
                total = rate if share is None else share * rate
                variant.add(Flow(name, vaccinated, per_capita=total, name="vaccination"))
                if waning is not None:
                    variant.add(Flow(vaccinated, name, per_capita=waning, name="vaccine waning"))
                if at_birth is not None:
                    part, label = (
                        at_birth if share is None else share * at_birth,
                        "vaccination at birth",
                    )
                    own = (flow for flow in births if target(flow) == name)
                    variant.add(*(scaled(f, part, target=vaccinated, name=label) for f in own))
        if at_birth is not None:
            variant.scale(births, 1 - at_birth)
        return variant.build()

    def _classes(
        self, variant: Variant, name: str, efficacy: Expression
    ) -> list[tuple[Compartment, Expression | None]]:
        """The vaccinated classes of one susceptible class, with their infections and shares."""
        risks = [
            flow for flow in variant.parts.exits(name) if target(flow) in variant.parts.infected
        ]
        if self.leaky:
            vaccinated = variant.compartment("V", "vaccinated people", beside=name)
            variant.add(*(scaled(copied(risk, source=vaccinated), 1 - efficacy) for risk in risks))
            return [(vaccinated, None)]
        failed = variant.compartment("U", "vaccinated people without protection", beside=name)
        immune = variant.compartment("V", "people whom the vaccine made immune", beside=name)
        variant.add(*(copied(risk, source=failed) for risk in risks))
        return [(immune, efficacy), (failed, 1 - efficacy)]

"""Severe dengue, after the common kind."""

from dataclasses import KW_ONLY, dataclass

from compartmental import Flow, Model, Outflow
from dengue_models.features._flows import scaled, source, target
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class SevereDisease:
    """A `fraction` of cases turns severe instead of recovering, and recovers at `recovery`.

    Severe cases are `infectiousness` times as infectious, and die at the extra rate `death`.
    """

    fraction: Value = 0.05
    _: KW_ONLY
    recovery: Value = 1 / 7
    infectiousness: Value = 1.0
    death: Value | None = None

    def __call__(self, model: Model) -> Model:
        """The model with a severe stage."""
        variant = Variant(model, self)
        parts = variant.parts
        parts.require_open(parts.humans)
        infectious = parts.infectious(parts.humans)
        recoveries = [flow for flow in parts.recoveries(parts.humans) if source(flow) in infectious]
        if not recoveries:
            parts.refuse("has no recovery from an infectious class of people")
        if parts.branches(map(source, recoveries)):
            parts.refuse("already has cases of different severity. Add SevereDisease before those")
        # fmt: off
        fraction = variant.share("severe_fraction", self.fraction,
            "share of cases that turn severe", r"p_\mathrm{sev}", (0.005, 0.1))
        recovery = variant.rate("severe_recovery", self.recovery,
            "rate of recovery from severe dengue", r"\gamma_\mathrm{sev}", (1 / 14, 1 / 4))
        relative = variant.quantity("severe_infectiousness", self.infectiousness,
            "infectiousness of severe cases, relative to others", r"\eta_\mathrm{sev}", (0, 1.5))
        death = None if self.death is None else variant.rate("severe_death", self.death,
            "death rate from severe dengue", r"\delta_\mathrm{sev}", (0, 0.01))
        # fmt: on
        for flow in recoveries:
            common = model.compartments[source(flow)]
            severe = variant.compartment(
                "D", "people with severe dengue", beside=common.name, infected=True
            )
            variant.scale([flow], 1 - fraction)
            variant.add(
                scaled(flow, fraction, target=severe, name="severe disease"),
                Flow(severe, target(flow), per_capita=recovery, name="severe recovery"),
            )
            if death is not None:
                variant.add(Outflow(severe, per_capita=death, name="severe death"))
                variant.unbalance([parts.humans])
            variant.substitute(
                parts.infections(model.populations.values()), {common: common + relative * severe}
            )
        return variant.build()

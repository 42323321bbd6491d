"""Immunity that does not last."""

from dataclasses import dataclass

from compartmental import Flow, Model
from dengue_models.features._flows import target
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class WaningImmunity:
    """The recovered become susceptible again at `rate`, in place of any rate that they had."""

    rate: Value = 1 / 365

    def __call__(self, model: Model) -> Model:
        """The model with this rate of waning."""
        variant = Variant(model, self)
        parts = variant.parts
        parts.require_open(parts.humans)
        naive, ends = parts.naive(), map(target, parts.recoveries(parts.humans))
        recovered = [
            name
            for name in dict.fromkeys(ends)
            if name != naive and all(target(flow) == naive for flow in parts.exits(name))
        ]
        if not recovered:
            parts.refuse("has no class of people with lasting immunity")
        # fmt: off
        rate = variant.rate("waning_rate", self.rate,
            "rate at which immunity is lost", r"\omega_\mathrm{imm}", (1 / 1825, 1 / 180))
        # fmt: on
        for name in recovered:
            for old in parts.exits(name):
                variant.swap(old)
            variant.add(Flow(name, naive, per_capita=rate, name="waning immunity"))
        return variant.build()

"""Infections without symptoms."""

from dataclasses import dataclass

from compartmental import Flow, Model
from dengue_models.features._flows import per_capita, scaled, source, target
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class Asymptomatic:
    """A `fraction` of infections shows no symptoms, and is `infectiousness` times as infectious.

    They last as long as the others, but never turn severe and kill nobody.
    """

    fraction: Value = 0.75
    infectiousness: Value = 0.8

    def __call__(self, model: Model) -> Model:
        """The model with a silent branch."""
        variant = Variant(model, self)
        parts = variant.parts
        parts.require_open(parts.humans)
        infectious, naive = parts.infectious(parts.humans), parts.naive()
        onsets = [name for name in infectious if set(model.graph.pred[name]).isdisjoint(infectious)]
        if parts.branches(onsets):
            parts.refuse("already has infections with and without symptoms, or the like")
        # fmt: off
        fraction = variant.share("asymptomatic_fraction", self.fraction,
            "share of infections without symptoms", r"p_\mathrm{asym}", (0.4, 0.9))
        relative = variant.quantity("asymptomatic_infectiousness", self.infectiousness,
            "relative infectiousness without symptoms", r"\eta_\mathrm{asym}", (0.2, 1))
        # fmt: on
        for ill in (model.compartments[name] for name in onsets):
            ends = {target(f) for f in parts.exits(ill.name) if target(f) not in parts.infected}
            if len(ends) != 1:
                parts.refuse(
                    f'has no single recovery from "{ill.name}". Add Asymptomatic before stages'
                )
            silent = variant.compartment(
                "A",
                "infectious people without symptoms",
                beside=ill.name,
                dying_like=naive,
                infected=True,
            )
            entries = [flow for flow in model.flows if target(flow) == ill.name]
            variant.scale(entries, 1 - fraction)
            for entry in entries:
                # Infections keep one name, so that its incidence counts them all.
                name = "silent onset" if source(entry) in parts.infected else entry.name
                variant.add(scaled(entry, fraction, target=silent, name=name))
            rates = [per_capita(flow) for flow in parts.exits(ill.name)]
            variant.add(Flow(silent, ends.pop(), per_capita=sum(rates), name="silent recovery"))
            variant.substitute(
                parts.infections(model.populations.values()), {ill: ill + relative * silent}
            )
        return variant.build()

"""The time between being infected and being infectious."""

from dataclasses import dataclass

from compartmental import Flow, Model, ModelError
from dengue_models.features._flows import changed, source, target
from dengue_models.features._variant import Value, Variant

_USUAL = {
    "humans": ("human", 1 / 5.9, (1 / 10, 1 / 3), r"\nu_\mathrm{IIP}"),
    "mosquitoes": ("mosquito", 1 / 10, (1 / 15, 1 / 6), r"\nu_\mathrm{EIP}"),
}


@dataclass(frozen=True)
class Incubation:
    """A latent stage in "humans" or "mosquitoes", which ends at `rate`.

    The default is a stay of 5.9 days in people and 10 in mosquitoes. A latent stage that the model
    has already takes this rate.
    """

    population: str = "humans"
    rate: Value | None = None

    def __call__(self, model: Model) -> Model:
        """The model with the latent stage."""
        if self.population not in _USUAL:
            raise ModelError(f'Incubation is of "humans" or "mosquitoes", not {self.population!r}.')
        variant = Variant(model, self)
        parts, (whose, usual, plausible, latex) = variant.parts, _USUAL[self.population]
        hosts = [parts.humans] if whose == "human" else parts.mosquitoes
        parts.require_open(hosts)
        if whose == "mosquito" and parts.has("temperature"):
            parts.refuse("has a temperature, which the new rate would miss. Add Incubation first")
        value, about = (
            usual if self.rate is None else self.rate,
            f"rate at which {whose} incubation ends",
        )
        rate = variant.rate(f"{whose}_incubation_rate", value, about, latex, plausible)
        infectious = parts.infectious(hosts)
        for first in dict.fromkeys(map(target, parts.infections(hosts))):
            entries = [flow for flow in parts.entries(hosts) if target(flow) == first]
            if first in infectious:
                latent = variant.compartment(
                    "E",
                    f"incubating {self.population}",
                    beside=first,
                    dying_like=source(entries[0]),
                    infected=True,
                )
                for entry in entries:
                    variant.swap(entry, changed(entry, target=latent))
                variant.add(Flow(latent, first, per_capita=rate, name=f"{whose} incubation"))
            elif len(onsets := parts.exits(first)) == 1 and target(onsets[0]) in infectious:
                variant.swap(
                    onsets[0], Flow(first, target(onsets[0]), per_capita=rate, name=onsets[0].name)
                )
            else:
                parts.refuse(f'already has an incubation with stages or branches, from "{first}"')
        return variant.build()

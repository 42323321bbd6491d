"""How Aedes aegypti responds to temperature, after Mordecai et al. (2017).

The coefficients were read in public implementations of that paper, not in the paper itself.
"""

from dataclasses import dataclass, replace

from compartmental import Expression, Flow, Formula, Model
from dengue_models.features._flows import rate, source, target
from dengue_models.features._variant import Value, Variant

_BRIERE = "{c} * {T} * max(0, {T} - {low}) * sqrt(max(0, {high} - {T}))"
_QUADRATIC = "max({least}, {c} * ({T} - {low}) * ({T} - {high}))"
_TRAITS = {
    "bites": ("a", _BRIERE, 2.02e-4, 13.35, 40.08),
    "eggs": ("EFD", _BRIERE, 8.56e-3, 14.58, 34.61),
    "egg_survival": ("pEA", _QUADRATIC, -5.99e-3, 13.56, 38.29),
    "development": ("MDR", _BRIERE, 7.86e-5, 11.36, 39.17),
    "lifespan": ("lf", _QUADRATIC, -1.48e-1, 9.16, 37.73),
    "chance_to_human": ("b", _BRIERE, 8.49e-4, 17.05, 35.83),
    "chance_to_mosquito": ("c", _BRIERE, 4.91e-4, 12.22, 37.46),
    "incubation": ("PDR", _BRIERE, 6.56e-5, 10.68, 45.90),
}
_SHORTEST_LIFE = 1 / 24
"""In days. A lifespan of 0 would be an infinite death rate."""


@dataclass(frozen=True)
class Temperature:
    """The mosquitoes' rates follow the temperature `celsius`, which may be a function of time.

    The model's own values are taken to hold at the temperature `reference`, and each rate is
    multiplied by its trait relative to that: bites, both chances of infection, lifespan,
    incubation, and the eggs, survival and development that make new adults.
    """

    celsius: Value = 27.0
    reference: Value = 25.0

    def __call__(self, model: Model) -> Model:
        """The model at this temperature."""
        variant = Variant(model, self)
        parts, trait = variant.parts, self._relative_traits(variant)
        adults = parts.mosquitoes
        variant.scale(parts.infections(parts.humans), trait["bites"] * trait["chance_to_human"])
        variant.scale(parts.infections(adults), trait["bites"] * trait["chance_to_mosquito"])
        variant.scale(parts.natural_deaths(adults), 1 / trait["lifespan"])
        infected = set().union(*map(parts.course, adults))
        for flow in (flow for name in infected for flow in parts.exits(name)):
            if not (isinstance(flow, Flow) and target(flow) in infected):
                continue
            if flow.delay is None:
                variant.scale([flow], trait["incubation"])
            else:
                variant.swap(flow, replace(flow, delay=flow.delay / trait["incubation"]))
        self._scale_births(variant, trait)
        variant.unbalance([*adults, *parts.immatures])
        return variant.build()

    def _scale_births(self, variant: Variant, trait: dict[str, Expression]) -> None:
        parts, viable = variant.parts, trait["eggs"] * trait["egg_survival"]
        emergence = parts.births(parts.mosquitoes)
        if parts.immatures:
            variant.scale(parts.births(parts.immatures), viable)
            variant.scale(filter(source, emergence), trait["development"])
            killed = (flow for flow in parts.model.flows if flow.name == "larvicide")
            variant.scale(killed, trait["development"])  # it is a share of the emergence
            return
        shares_only = parts.has("vertical_fraction") or parts.has("wolbachia_frequency")
        size = parts.mosquitoes[0].size
        for flow in emergence:
            if rate(flow).without_factor(size) or (rate(flow).depends_on(size) and not shares_only):
                parts.refuse("has mosquito births that follow their number. Add AquaticStage first")
        # The paper's abundance is eggs * survival * development * lifespan², and that of a model
        # is emergence * lifespan.
        variant.scale(emergence, viable * trait["development"] * trait["lifespan"])

    def _relative_traits(self, variant: Variant) -> dict[str, Expression]:
        # fmt: off
        now = variant.quantity("temperature", self.celsius,
            "temperature", "T", (22, 32), unit="°C", bounds=(-50, 60))
        reference = variant.quantity("reference_temperature", self.reference,
            "temperature at which the model's own values hold", r"T_\mathrm{ref}", (34.6, 17.1),
            unit="°C", bounds=(17.1, 34.6))
        # fmt: on
        variant.add(now, reference)
        traits: dict[str, Expression] = {}
        for name, (symbol, form, c, low, high) in _TRAITS.items():
            least = _SHORTEST_LIFE if name == "lifespan" else 0
            at, usual = (
                form.format(c=c, low=low, high=high, least=least, T=T)
                for T in ("temperature", "reference_temperature")
            )
            about = f"{name.replace('_', ' ')}, relative to that at the reference temperature"
            traits[name] = Formula(
                f"relative_{name}", f"{at} / ({usual})", about, latex=rf"f_\mathrm{{{symbol}}}"
            )
        return traits

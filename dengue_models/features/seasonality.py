"""Transmission that follows the seasons."""

import math
from dataclasses import KW_ONLY, dataclass

from compartmental import Formula, Model, ModelError, seasonal
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class Seasonality:
    """Mosquitoes' "biting" or their "births" swing about their mean by the share `amplitude`.

    They are highest at the time `peak` of each `period`. For one parameter, use `Model.vary`.
    """

    amplitude: Value = 0.3
    period: Value = 365
    peak: Value = 0
    _: KW_ONLY
    of: str = "biting"

    def __call__(self, model: Model) -> Model:
        """The model with seasons."""
        if self.of not in ("biting", "births"):
            raise ModelError(f'Seasonality is of "biting" or "births", not {self.of!r}.')
        variant = Variant(model, self)
        parts, unit = variant.parts, model.time_unit
        # fmt: off
        amplitude = variant.share("season_amplitude", self.amplitude,
            "swing of the seasons, as a share of the mean", r"a_\mathrm{seas}", (0, 0.6))
        period = variant.quantity("season_period", self.period,
            "length of a cycle of seasons", r"T_\mathrm{seas}", (math.inf, 0),
            unit=unit, bounds=(1e-9, math.inf))
        peak = variant.quantity("season_peak", self.peak,
            "time of the high season", r"t_\mathrm{seas}", (math.inf, -math.inf),
            unit=unit, bounds=(-math.inf, math.inf))
        # fmt: on
        season = Formula(
            "season", seasonal(amplitude, period, peak), "the factor of the season", latex="s(t)"
        )
        if self.of == "biting":
            flows = parts.infections(model.populations.values())
        else:
            flows = parts.births(species := [*parts.mosquitoes, *parts.immatures])
            variant.unbalance(species)
        if not flows:
            parts.refuse(f"has no {self.of} to vary")
        variant.scale(flows, season)
        return variant.build()

"""Killing mosquitoes, and keeping them from biting."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

from compartmental import Expression, Formula, Model, ModelError, Outflow, steps
from dengue_models.features._flows import per_capita, source
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class VectorControl:
    """Any of three measures, always on or only in `campaigns`, which are (start, end) pairs.

    `adulticide` is an extra death rate of adults, `larvicide` the share that is killed before
    emerging, and `fewer_bites` the share of bites that is prevented. With none of them given, it
    is an adulticide of 0.02 a day.
    """

    adulticide: Value | None = None
    _: KW_ONLY
    larvicide: Value | None = None
    fewer_bites: Value | None = None
    campaigns: Sequence[tuple[float, float]] | None = None

    def __call__(self, model: Model) -> Model:
        """The model under control."""
        variant = Variant(model, self)
        parts, switch = variant.parts, self._switch(variant)

        def when_on(effort: Expression) -> Expression:
            return effort if switch is None else effort * switch

        # fmt: off
        if self.adulticide is not None or (self.larvicide is None and self.fewer_bites is None):
            given = 0.02 if self.adulticide is None else self.adulticide
            killing = when_on(variant.rate("adulticide", given,
                "extra death rate of adult mosquitoes", r"c_\mathrm{adult}", (0, 0.1)))
            for adults in parts.mosquitoes:
                variant.add(Outflow(adults, per_capita=killing, name="adulticide"))
            variant.unbalance(parts.mosquitoes)
        if self.larvicide is not None:
            self._kill_larvae(variant, when_on(variant.share("larvicide", self.larvicide,
                "share of mosquitoes killed before they emerge", r"c_\mathrm{larva}", (0, 0.6))))
        if self.fewer_bites is not None:
            prevented = when_on(variant.share("fewer_bites", self.fewer_bites,
                "share of bites that is prevented", r"c_\mathrm{bite}", (0, 0.6)))
            variant.scale(parts.infections([parts.humans, *parts.mosquitoes]), 1 - prevented)
        # fmt: on
        return variant.build()

    def _kill_larvae(self, variant: Variant, share: Expression) -> None:
        parts = variant.parts
        if not (emergence := parts.births(parts.mosquitoes)):
            parts.refuse("has no emergence for a larvicide to lower")
        variant.scale(emergence, 1 - share)
        for flow in filter(source, emergence):
            variant.add(
                Outflow(source(flow), per_capita=share * per_capita(flow), name="larvicide")
            )
        variant.unbalance(parts.mosquitoes)

    def _switch(self, variant: Variant) -> Formula | None:
        if self.campaigns is None:
            return None
        try:
            spans = sorted((float(start), float(end)) for start, end in self.campaigns)
        except (TypeError, ValueError):
            spans = []
        times = [time for span in spans for time in span]
        if not spans or any(a >= b for a, b in spans) or any(a > b for a, b in pairwise(times)):
            raise ModelError(
                "campaigns must be (start, end) pairs that do not overlap, such as [(100, 130)], "
                f"not {self.campaigns!r:.60}."
            )
        changes = {end: 0 for _, end in spans} | {start: 1 for start, _ in spans}
        about = "1 during a campaign of vector control, and 0 otherwise"
        return Formula(variant.free_name("campaign"), steps(changes, before=0), about)

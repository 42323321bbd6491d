"""Gathers a feature's changes to a model, and makes them all at once."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from compartmental import Compartment, Expression, Formula, Model, Parameter, Population
from dengue_models.features._anatomy import Anatomy
from dengue_models.features._flows import AnyFlow, copied, scaled, substituted

Value = float | Expression
"""A number, which becomes a parameter; or a parameter, a formula or a function of time."""


class Variant:
    """A model in the making. `parts` describes its parent."""

    def __init__(self, model: Model, feature: object) -> None:
        self.parts = Anatomy(model, feature)
        self._populations = dict(model.populations)
        self._flows: dict[int, list[AnyFlow]] = {id(flow): [flow] for flow in model.flows}
        self._added: list[Any] = []
        self._names: set[str] = set()

    def rate(
        self, name: str, value: Value, about: str, latex: str, plausible: tuple[float, float]
    ) -> Expression:
        """A new rate, for each unit of time."""
        return self.quantity(
            name, value, about, latex, plausible, unit=f"1/{self.parts.model.time_unit}"
        )

    def share(
        self, name: str, value: Value, about: str, latex: str, plausible: tuple[float, float]
    ) -> Expression:
        """A new number between 0 and 1."""
        return self.quantity(name, value, about, latex, plausible, bounds=(0, 1))

    def quantity(
        self,
        name: str,
        value: Value,
        about: str,
        latex: str,
        plausible: tuple[float, float],
        *,
        unit: str = "1",
        bounds: tuple[float, float] = (0, math.inf),
    ) -> Expression:
        """A new parameter, whose plausible range is widened to hold its value."""
        if self.parts.has(name):
            self.parts.refuse(f'already has "{name}", the {about}. Change it with with_values')
        if isinstance(value, Expression):
            return Formula(name, value, about, latex=latex)
        feature, time_unit = self.parts.feature, self.parts.model.time_unit
        origin = f"given to {type(feature).__name__}"
        new = Parameter(name, value, about, unit=unit, bounds=bounds, source=origin, latex=latex)
        if unit not in (time_unit, f"1/{time_unit}") or time_unit in ("day", "days"):
            new = replace(new, plausible=(min(plausible[0], value), max(plausible[1], value)))
        elif value and not any(
            value is own is not getattr(type(feature), field, None)
            for field, own in vars(feature).items()
        ):
            self.parts.refuse(
                f'counts in "{time_unit}", but the default {about} is in days. Give it'
            )
        self._added.append(new)
        return new

    def free_name(self, wanted: str) -> str:
        """That name, numbered if it is taken."""
        name, number = wanted, 1
        while self.parts.has(name) or name in self._names:
            name = f"{wanted}_{(number := number + 1)}"
        self._names.add(name)
        return name

    def compartment(
        self, letter: str, about: str, *, beside: str, dying_like: str = "", infected: bool = False
    ) -> Compartment:
        """A new compartment after another, whose subscript it takes: V_h beside S_h."""
        subscript = (
            beside[beside.find("_") :]
            if "_" in beside
            else beside[1:]
            if len(beside) < 4
            else f"_{beside}"
        )
        name = self.free_name((letter.lower() if beside[0].islower() else letter) + subscript)
        new = Compartment(name, infected=infected, description=about)
        for population in self._populations.values():
            names = [compartment.name for compartment in population.compartments]
            if beside in names:
                inside = list(population.compartments)
                inside.insert(names.index(beside) + 1, new)
                self._populations[population.name] = replace(population, compartments=tuple(inside))
        self.add(
            *(copied(death, source=new) for death in self.parts.own_deaths(dying_like or beside))
        )
        return new

    def add(self, *blocks: AnyFlow | Expression | Population) -> None:
        """Add flows or populations, or parameters and formulas that only strings mention."""
        self._added += blocks

    def swap(self, old: AnyFlow, *new: AnyFlow) -> None:
        """Put some flows in the place of one of the parent's."""
        self._flows[id(old)] = list(new)

    def scale(self, flows: Iterable[AnyFlow], factor: Expression) -> None:
        """Multiply some of the parent's flows by a factor."""
        for flow in flows:
            self.swap(flow, *(scaled(now, factor) for now in self._flows[id(flow)]))

    def substitute(self, flows: Iterable[AnyFlow], changes: Mapping[Any, Expression]) -> None:
        """Put other blocks in the rates of some of the parent's flows."""
        for flow in flows:
            self.swap(flow, *(substituted(now, changes) for now in self._flows[id(flow)]))

    def unbalance(self, populations: Iterable[Population]) -> None:
        """Withdraw the claim that some populations keep their size."""
        for name in (population.name for population in populations):
            self._populations[name] = replace(self._populations[name], constant=False)

    def build(self) -> Model:
        """The variant."""
        parent = self.parts.model
        model = parent.remove(*{flow.name for flow in parent.flows})
        model = model.renamed(self.parts.variant_name)
        for name, population in self._populations.items():
            if population is not parent.populations[name]:
                model = model.replace(name, population)
        return model.add(*(flow for flows in self._flows.values() for flow in flows), *self._added)

"""Several serotypes, of which a person can catch two."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import chain

from compartmental import Compartment, Expression, Flow, Formula, Model, ModelError, Population
from dengue_models.features._anatomy import members
from dengue_models.features._flows import (
    AnyFlow,
    changed,
    copied,
    scaled,
    source,
    substituted,
    target,
)
from dengue_models.features._variant import Value, Variant


@dataclass(frozen=True)
class Serotypes:
    """Two to four serotypes that are alike, and that share the initial infections by `shares`.

    A first infection protects for life against its own serotype, and against the others for
    `cross_immunity` days on average. A second is `enhancement` times as infectious, and ends in the
    model's own recovered class. A mosquito carries one serotype. `I_h1` is a first infection with
    serotype 1, `I_h1_2nd` a second one, and `I_h` their sum over all serotypes.
    """

    count: int = 2
    _: KW_ONLY
    cross_immunity: Value = 180.0
    enhancement: Value = 1.5
    shares: Sequence[float] | None = None

    def __call__(self, model: Model) -> Model:
        """The model with serotypes."""
        if self.count not in (2, 3, 4):
            raise ModelError(f"Serotypes takes a count of 2, 3 or 4, not {self.count!r}.")
        shares = [1 / self.count] * int(self.count) if self.shares is None else list(self.shares)
        if len(shares) != self.count or not abs(sum(shares) - 1) < 1e-9:
            raise ModelError(f"Serotypes needs {self.count} shares that sum to 1, not {shares}.")
        variant = Variant(model, self)
        recovered = _recovered_class(variant)
        # fmt: off
        protected = variant.quantity("cross_immunity", self.cross_immunity,
            "mean length of immunity to the other serotypes", r"T_\mathrm{cross}", (60, 730),
            unit=model.time_unit, bounds=(1e-9, float("inf")))
        enhancement = variant.quantity("enhancement", self.enhancement,
            "relative infectiousness of a second infection", r"\phi_\mathrm{2nd}", (1, 2))
        # fmt: on
        return _Split(variant, shares, recovered, enhancement).model(1 / protected)


def _recovered_class(variant: Variant) -> str:
    parts = variant.parts
    parts.require_open(parts.model.populations.values())
    if len(set(map(parts.drivers, parts.infections(parts.humans)))) > 1:
        parts.refuse("already has serotypes, or several sources of infection")
    course = parts.course(parts.humans)
    for name in (n for n in members(parts.humans) if n in parts.infected and n not in course):
        parts.refuse(f'has people in "{name}" whose infection has no course, and so no serotype')
    ends = set(map(target, parts.recoveries(parts.humans)))
    if len(ends) != 1 or ends & set(parts.susceptible(parts.humans)):
        parts.refuse("must have one class of recovered people, who are immune")
    return ends.pop()


class _Split:
    """The compartments of each serotype, by the name of the parent's that they stand for."""

    def __init__(
        self, variant: Variant, shares: list[float], recovered: str, enhancement: Expression
    ) -> None:
        self.variant, self.parts, self.recovered = variant, variant.parts, recovered
        people, infected = members(self.parts.humans), self.parts.infected
        self.healthy = [name for name in people if name not in infected and name != recovered]
        self.first, self.second, self.after, self.drivers = [], [], [], []
        for k, share in enumerate(shares, 1):
            first = {name: self._copy(name, k, "", f"of serotype {k}", share) for name in infected}
            again = {
                n: self._copy(n, k, "_2nd", f"in a second infection, of serotype {k}")
                for n in people
                if n in infected
            }
            after = {name: self._copy(name, k, "", f"after serotype {k}") for name in self.healthy}
            first[recovered] = self._copy(recovered, k, "", f"from serotype {k}, and cross-immune")
            self.first.append(first)
            self.second.append(again)
            self.after.append(after)
            self.drivers.append(
                {n: first[n] + enhancement * again[n] if n in again else first[n] for n in infected}
            )

    def model(self, loss: Expression) -> Model:
        old, naive = self.parts.model, self.parts.naive()
        populations = [self._population(population) for population in old.populations.values()]
        blocks = self._new_blocks(populations)
        flows = [substituted(new, blocks) for flow in old.flows for new in self._flows(flow)]
        # By its name, an outflow of a population finds the new one.
        flows = [changed(f, source=source(f)) if source(f) in old.populations else f for f in flows]
        for first, after in zip(self.first, self.after, strict=True):
            ends = first[self.recovered], after[naive]
            flows.append(Flow(*ends, per_capita=loss, name="end of cross-immunity"))
        return Model(
            self.parts.variant_name,
            populations,
            flows,
            parameters=old.parameters.values(),
            formulas=[block for block in blocks.values() if isinstance(block, Formula)],
            assumptions=[
                claim.map(lambda side: side.substitute(blocks)) for claim in old.assumptions
            ],
            horizon=old.horizon,
            time_unit=old.time_unit,
            description=old.description,
        )

    def _population(self, old: Population) -> Population:
        kept = ([c] * (not c.infected) + self._copies_of(c.name) for c in old.compartments)
        return replace(old, compartments=tuple(chain.from_iterable(kept)))

    def _new_blocks(self, populations: list[Population]) -> dict[str, Expression]:
        """What stands for each infected compartment, size and formula of the parent."""
        blocks = {population.size_name: population.size for population in populations}
        for name, old in self.parts.infected.items():
            blocks[name] = Formula(
                name, sum(self._copies_of(name)), old.description, latex=old.latex
            )
        formulas = self.parts.model.formulas
        for formula in sorted(formulas.values(), key=lambda f: sum(map(f.depends_on, formulas))):
            blocks[formula.name] = replace(
                formula, expression=formula.expression.substitute(blocks)
            )
        return blocks

    def _copy(
        self, name: str, serotype: int, mark: str, about: str, share: float = 0
    ) -> Compartment:
        old = self.parts.model.compartments[name]
        new = self.variant.free_name(f"{name}{'_' * name[-1].isdigit()}{serotype}{mark}")
        about = f"{old.description} {about}".strip()
        return Compartment(
            new, share and share * old.initial, infected=old.infected, description=about
        )

    def _copies_of(self, name: str) -> list[Compartment]:
        return [own[name] for own in (*self.after, *self.first, *self.second) if name in own]

    def _flows(self, flow: AnyFlow) -> Iterator[AnyFlow]:
        start, end, infected = source(flow), target(flow), self.parts.infected
        if start in infected:
            yield from (
                self._within(flow, own) for own in (*self.first, *self.second) if start in own
            )
        elif end in infected:
            yield from self._entries(flow)
        else:
            yield flow
            if start in self.healthy:
                yield from (self._within(flow, own) for own in self.after)
            elif start == self.recovered and not end:
                yield from (self._within(flow, own) for own in self.first)

    def _within(self, flow: AnyFlow, own: dict[str, Compartment]) -> AnyFlow:
        ends = {"source": own.get(source(flow)), "target": own.get(target(flow))}
        return copied(flow, **{role: end for role, end in ends.items() if end})

    def _entries(self, flow: AnyFlow) -> Iterator[AnyFlow]:
        """Each serotype drives its own infections, and takes an equal share of the imports.

        Imports are first infections: R0 would take one that needs an earlier one for a relapse.
        """
        for k, drivers in enumerate(self.drivers):
            own = (
                substituted(flow, drivers)
                if self.parts.drivers(flow)
                else scaled(flow, 1 / len(self.drivers))
            )
            yield changed(own, target=self.first[k][target(flow)])
            for earlier, after in enumerate(self.after):
                if earlier != k and source(flow) in after and self.parts.drivers(flow):
                    yield copied(
                        own, source=after[source(flow)], target=self.second[k][target(flow)]
                    )

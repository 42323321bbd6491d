"""`check_model`, and the same checks as a class of pytest tests."""

import secrets
import textwrap
import unittest
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from compartmental.analysis.ranges import ranges_of
from compartmental.errors import ModelError, suggestion
from compartmental.model import Model, system_of
from compartmental.testing.boundedness import boundedness
from compartmental.testing.conservation import conservation
from compartmental.testing.outcomes import Counterexample, Outcome, PropertyViolation, Report
from compartmental.testing.rates import finiteness, positivity
from compartmental.testing.search import Search, require_own_assumptions
from compartmental.testing.threshold import threshold

PROPERTIES: Mapping[str, Callable[[Search], Outcome]] = {
    check.__name__: check
    for check in (positivity, conservation, boundedness, finiteness, threshold)
}


def check_model(
    model: Model, *, examples: int = 100, seed: int | None = None, skip: Iterable[str] = ()
) -> Report:
    """Test positivity, conservation, boundedness, finiteness and threshold, less those in `skip`.

    Raises `PropertyViolation` if any fails. Otherwise the report says of each property whether it
    was proved, sampled over `examples` draws, or not applicable.
    """
    __tracebackhide__ = True
    seed = secrets.randbelow(10**6) if seed is None else seed
    report = examine(model, examples, seed, skip)
    if failures := {name: o.counterexample for name, o in report.items() if o.counterexample}:
        rest = [name for name in PROPERTIES if name not in failures]
        again = f"check_model(model, examples={examples}, seed={seed}, skip={rest})"
        raise violation(model.name, failures, again)
    return report


def examine(model: Model, examples: int, seed: int, skip: Iterable[str] = ()) -> Report:
    """The outcome of each property, failed or not."""
    system = system_of(model)
    skipped = [skip] if isinstance(skip, str) else list(skip)
    for name in (name for name in skipped if name not in PROPERTIES):
        raise ModelError(f'there is no property "{name}" to skip. {suggestion(name, PROPERTIES)}')
    if not isinstance(examples, int) or examples < 1:
        raise ModelError(f"examples must be a whole number above 0, not {examples!r}.")
    require_own_assumptions(system)
    search = Search(system, examples, seed, ranges_of(system))
    outcomes = {
        name: Outcome("skipped", "on request") if name in skipped else check(search)
        for name, check in PROPERTIES.items()
    }
    return Report(model.name, outcomes)


def violation(name: str, failures: Mapping[str, Counterexample], again: str) -> PropertyViolation:
    """The error for some failures, ending in the call that finds them `again`."""
    sections = [f"{key}:\n{textwrap.indent(str(found), '  ')}" for key, found in failures.items()]
    lines = [f'model "{name}" breaks {", ".join(failures)}.', *sections, f"To reproduce: {again}"]
    return PropertyViolation("\n\n".join(lines), failures)


class ModelProperties:
    """Subclass this as `class TestMine(ModelProperties): model = ...` for one test a property.

    `model` is a model, or a function without arguments that returns one. A property that does not
    apply, or that is in `skip`, is a skipped test with the reason.
    """

    model: ClassVar[Any]
    examples: ClassVar[int] = 100
    seed: ClassVar[int | None] = None
    skip: ClassVar[Iterable[str]] = ()

    def test_positivity(self) -> None:
        """No rate is negative, and no compartment can be driven below zero."""
        self._check("positivity")

    def test_conservation(self) -> None:
        """Populations change by their inflows less their outflows, and constant ones do not."""
        self._check("conservation")

    def test_boundedness(self) -> None:
        """Nothing grows for ever."""
        self._check("boundedness")

    def test_finiteness(self) -> None:
        """Every rate is finite."""
        self._check("finiteness")

    def test_threshold(self) -> None:
        """R0 > 1 exactly when the disease-free state is unstable, and the marks fit."""
        self._check("threshold")

    def _check(self, name: str) -> None:
        __tracebackhide__ = True
        model = getattr(type(self), "model", None)
        skip = [self.skip] if isinstance(self.skip, str) else list(self.skip)
        skip += [other for other in PROPERTIES if other != name]
        report = check_model(
            model() if callable(model) else model,  # type: ignore[arg-type]
            examples=self.examples,
            seed=self.seed,
            skip=skip,
        )
        if report[name].status in ("skipped", "not applicable"):
            raise unittest.SkipTest(f"{report[name].status}: {report[name].reason}")

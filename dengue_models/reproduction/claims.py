"""A printed result, the computed one, and whether they agree."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy

from compartmental import AnalysisError, Model
from compartmental.testing import PropertyViolation, check_model


@dataclass(frozen=True)
class Claim:
    """One row of a paper's table."""

    where: str
    what: str
    printed: str
    computed: str
    agrees: bool


def number(where: str, what: str, printed: str, computed: float) -> Claim:
    """They agree if the computed one rounds to the printed. A whole number is taken as exact."""
    decimals = len(printed.partition(".")[2])
    tolerance = 0.5 * 10.0**-decimals if decimals else 1e-6
    return Claim(
        where, what, printed, f"{computed:.7g}", abs(computed - float(printed)) < tolerance
    )


def side_of_one(where: str, what: str, printed: str, r0: float) -> Claim:
    """For the claim "< 1" or "> 1"."""
    return Claim(where, what, printed, f"{r0:.4f}", (r0 < 1) == (printed == "< 1"))


def trend(where: str, model: Model, parameter: str, printed: str) -> Claim:
    """For the claim that R0 "rises" or "falls" with a parameter."""
    index = model.sensitivity()[parameter]
    found = "rises" if index > 0 else "falls"
    return Claim(
        where, f"R0 with {parameter}", printed, f"{found}: index {index:.5g}", found == printed
    )


def formula(where: str, what: str, printed: Any, derived: Any) -> Claim:
    """They agree if they are equal for all values."""
    same = sympy.cancel(printed - derived) == 0
    return Claim(where, what, str(printed), "the same" if same else str(derived), same)


def checked(where: str, what: str, model: Model, name: str) -> Claim:
    """For the claim that a model has one of the properties of `check_model`."""
    others = {"positivity", "conservation", "boundedness", "finiteness", "threshold"} - {name}
    try:
        found = check_model(model, examples=20, seed=0, skip=others)[name].status
    except PropertyViolation as violation:
        flows = ", ".join(violation.failures[name].flows)
        return Claim(where, what, "holds", f"fails, in {flows}", agrees=False)
    return Claim(where, what, "holds", found, agrees=True)


def has_r0(where: str, what: str, model: Model) -> Claim:
    """For the claim that a model has a disease-free state, and so an R0."""
    try:
        return Claim(where, what, "exists", f"R0 = {model.r0():.7g}", agrees=True)
    except AnalysisError as error:
        return Claim(where, what, "exists", str(error).partition(". ")[0].rstrip("."), agrees=False)


def symbols(names: str) -> Any:
    """The sympy symbols of some of a model's names."""
    return [sympy.Symbol(name) for name in names.split()]


def value(expression: Any, model: Model) -> float:
    """A formula at the model's values."""
    return float(
        expression.xreplace({sympy.Symbol(n): p.value for n, p in model.parameters.items()})
    )


def as_markdown(claims: Iterable[Claim]) -> str:
    """A table, which reads in a terminal too."""

    def cell(text: str) -> str:
        return f"`{text}`" if "*" in text else text

    rows = [("where", "what", "printed", "computed", "agree"), ("---",) * 5]
    rows += [(c.where, c.what, c.printed, c.computed, "yes" if c.agrees else "no") for c in claims]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)

"""What is known of an equilibrium's global stability."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from compartmental.errors import listed
from compartmental.structure.tables import Page, Shown, Table


@dataclass(frozen=True, repr=False)
class GlobalStability(Shown):
    """A `verdict` at the model's values, with its `reason`.

    "proved" has a proof, and "refuted" a `counterexample`: a state from which the model does not
    go to the equilibrium. `lyapunov` is the function that was tried, in sympy, and `conditions`
    says what was found of each condition on the way.
    """

    verdict: Literal["proved", "refuted", "unknown"]
    reason: str
    counterexample: Mapping[str, float] | None = None
    lyapunov: Any = None
    conditions: Mapping[str, str] = field(default_factory=dict)

    def _page(self) -> Page:
        yield f"Global stability: {self.verdict}. {self.reason}"
        yield (
            Table(("condition", "finding"), list(self.conditions.items()))
            if self.conditions
            else ""
        )
        yield "" if self.lyapunov is None else f"L = {self.lyapunov.evalf(5)}"
        if self.counterexample:
            yield f"Counterexample: {spelt(self.counterexample)}"


def spelt(state: Mapping[str, float]) -> str:
    """A state in one line."""
    return listed((f"{name} = {size:.4g}" for name, size in state.items()), 30)

"""The methods of `Model` that analyse it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from compartmental.faces.base import Face

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from compartmental.analysis.equilibrium import Equilibrium
    from compartmental.analysis.next_generation import NextGeneration
    from compartmental.analysis.symbolic.face import Symbolic


class Analyses(Face):
    """Equilibria, reproduction numbers and stability."""

    def disease_free_equilibrium(self) -> Equilibrium:
        """Where the model settles without infection. Raises if infection is imported."""
        from compartmental.analysis.disease_free import disease_free_equilibrium

        return disease_free_equilibrium(self._system)

    def next_generation(self, at: Mapping[str, float] | ArrayLike | None = None) -> NextGeneration:
        """F, V, K and R0 at the disease-free state, or `at` another with population sizes held."""
        from compartmental.analysis.next_generation import next_generation

        return next_generation(self._system, at)

    def r0(self) -> float:
        """The spectral radius of F V⁻¹. With imports it is R0 without them, and warns."""
        from compartmental.analysis.next_generation import r0

        return r0(self._system)

    @property
    def symbolic(self) -> Symbolic:
        """The equations, the disease-free state, F, V and R0 as formulas."""
        from compartmental.analysis.symbolic.face import Symbolic

        return Symbolic(self._system)

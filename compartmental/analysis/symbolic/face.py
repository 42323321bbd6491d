"""What `model.symbolic` offers."""

from dataclasses import dataclass
from typing import Any

import sympy

from compartmental.analysis.disease_free import disease_free, refuse_imports
from compartmental.analysis.next_generation import warn_of_imports
from compartmental.analysis.symbolic.deadline import within_time
from compartmental.analysis.symbolic.disease_free import solve_disease_free
from compartmental.analysis.symbolic.forms import Formulas, in_full
from compartmental.analysis.symbolic.next_generation import (
    SymbolicNextGeneration,
    symbolic_next_generation,
)
from compartmental.structure.equations import equations_as_latex, equations_as_text, right_sides
from compartmental.structure.system import System


@dataclass(frozen=True, repr=False)
class Symbolic:
    """A model's results as sympy objects. Each symbol is `sympy.Symbol(name)` of a declared name.

    Work that finds no closed form ends within seconds, with an `AnalysisError`.
    """

    _system: System

    def equations(self) -> dict[str, Any]:
        """The right-hand side for each compartment, with formulas and sizes written out."""
        network = self._system.network
        return within_time(
            lambda: Formulas({n: in_full(e, network) for n, e in right_sides(network).items()}),
            "the equations are too large to write out. rhs() evaluates them.",
        )

    def jacobian(self) -> Any:
        """The derivatives of the equations by the compartments, in declared order."""
        equations = self.equations()
        return within_time(
            lambda: sympy.Matrix([*equations.values()]).jacobian([*map(sympy.Symbol, equations)]),
            "the Jacobian is too large to write out. jacobian() evaluates it.",
        )

    def disease_free_equilibrium(self) -> dict[str, Any]:
        """A formula for each compartment. A conserved population's size appears by its name."""
        found = disease_free(self._system)
        refuse_imports(self._system, found)
        return within_time(
            lambda: Formulas(solve_disease_free(self._system, found)),
            "found no closed form for the disease-free state. "
            "disease_free_equilibrium() has the numbers.",
        )

    def next_generation(self) -> SymbolicNextGeneration:
        """`.F`, `.V`, `.K` and `.r0`, over `.compartments`, at the disease-free `.state`."""
        return symbolic_next_generation(self._system)[0]

    def r0(self) -> Any:
        """R0, factored. With several strains it is the `Max` of theirs."""
        matrices, found = symbolic_next_generation(self._system)
        formula = matrices.r0
        warn_of_imports(self._system, found)
        return formula

    def latex(self) -> str:
        """The equations as declared, with their definitions, in an `aligned` environment."""
        return equations_as_latex(self._system)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def __repr__(self) -> str:
        return "\n".join(equations_as_text(self._system))

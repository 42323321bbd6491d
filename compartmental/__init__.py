"""Compartment models of disease: declare the flows once, and the rest is derived from them."""

from compartmental.blocks.expression import Expression
from compartmental.blocks.flows import Flow, Inflow, Outflow
from compartmental.blocks.quantities import Compartment, Formula, Parameter, Population
from compartmental.errors import (
    AnalysisError,
    CompartmentalError,
    DataError,
    ModelError,
    ModelWarning,
    SimulationError,
)
from compartmental.io.equations import from_equations
from compartmental.model import Model
from compartmental.simulation.trajectory import Trajectory

__all__ = [
    "AnalysisError",
    "Compartment",
    "CompartmentalError",
    "DataError",
    "Expression",
    "Flow",
    "Formula",
    "Inflow",
    "Model",
    "ModelError",
    "ModelWarning",
    "Outflow",
    "Parameter",
    "Population",
    "SimulationError",
    "Trajectory",
    "from_equations",
]

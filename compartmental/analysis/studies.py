"""Starts sweeps and stochastic runs. They are here because R0 is among their outputs."""

from typing import Any

import numpy as np

from compartmental.simulation.ensembles.draws import Draws, read_draws
from compartmental.simulation.ensembles.ensemble import Ensemble, ensemble_of
from compartmental.simulation.ensembles.job import Job, Log
from compartmental.simulation.ensembles.outputs import read_outputs
from compartmental.simulation.settings import read_settings, read_times
from compartmental.simulation.stochastic.runs import read_chance, read_count
from compartmental.structure.system import Array, System


def sweep(
    system: System, values: Any, times: Any, outputs: Any, rtol: Any, executor: Any
) -> Ensemble:
    """The equations, solved at each row of values."""
    from compartmental.simulation.sweeps.solving import Equations

    solver = Equations(read_settings("auto", rtol, None, None, len(system.initial)))
    draws, kept = read_draws(system, values), read_outputs(system.network, outputs)
    return ensemble_of(Job(draws, _times(system, times), kept, solver, _r0), executor)


def simulate_stochastic(
    system: System, times: Any, runs: Any, method: Any, seed: Any, outputs: Any, executor: Any
) -> Ensemble:
    """Stochastic runs, all at the system's own values."""
    draws = Draws(system, (), np.empty((0, read_count(runs, "runs"))))
    solver, kept = read_chance(system, method, seed), read_outputs(system.network, outputs)
    return ensemble_of(Job(draws, _times(system, times), kept, solver, _r0), executor)


def _times(system: System, times: Any) -> Array:
    return read_times(system.declaration.horizon if times is None else times, len(system.initial))


def _r0(draws: Draws, log: Log) -> Array:
    from compartmental.analysis.next_generation import r0

    return np.full(len(draws), r0(draws.system))

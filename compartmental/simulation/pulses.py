"""Makes the one-off moves that are due."""

import math
from collections import defaultdict

from compartmental.blocks.algebra import evaluate
from compartmental.errors import SimulationError, warn
from compartmental.simulation.evaluation import Evaluation
from compartmental.simulation.run import Run
from compartmental.structure.network import Arrow, Network, per_network


def apply_pulses(run: Run) -> None:
    """Move those due at the run's time: in declared order, and those of one name together."""
    for pulses in _schedule(run.system.network).get(run.t, {}).values():
        at = Evaluation(run.system, run.y[: run.count], run.t)
        known = {name: at.work[slot] for name, slot in at.program.slot_of.items()}
        for pulse in pulses:
            if pulse.per_capita is not None:
                _require_within(run, pulse, "share", float(evaluate(pulse.per_capita, known)), 1)
            number = float(evaluate(pulse.rate, known))
            _require_within(run, pulse, "count", number, math.inf)
            _move(run, pulse, number)


def _require_within(run: Run, pulse: Arrow, what: str, value: float, most: float) -> None:
    if not (0 <= value <= most and math.isfinite(value)):
        raise SimulationError(
            f"at t = {run.t:g}, {pulse.title} has the {what} {value:g}. "
            f"It must lie between 0 and {most:g}."
        )


def _move(run: Run, pulse: Arrow, number: float) -> None:
    position = run.system.network.position
    if pulse.source:
        present = max(float(run.y[position[pulse.source]]), 0.0)
        if number > present * (1 + 1e-9):
            warn(
                f"at t = {run.t:g}, {pulse.title} moves only the {present:.6g} that are in "
                f'"{pulse.source}", not {number:.6g}.'
            )
        number = min(number, present)
        run.y[position[pulse.source]] -= number
    if pulse.target:
        place = position[pulse.target]
        run.y[place] += number
        run.peak[place] = max(run.peak[place], run.y[place])
    run.moves.append((run.t, pulse.index, number))
    run.restart()


@per_network
def _schedule(network: Network) -> dict[float, dict[str, list[Arrow]]]:
    due: dict[float, dict[str, list[Arrow]]] = defaultdict(dict)
    for pulse in network.pulses:
        for time in pulse.at:
            due[time].setdefault(pulse.name, []).append(pulse)
    return dict(due)

"""Advances a run with one of SciPy's solvers, under the same error control as our own."""

import warnings
from typing import Any

import numpy as np
from scipy import integrate, optimize, sparse

from compartmental.simulation.evaluation import Evaluation
from compartmental.simulation.run import Run
from compartmental.simulation.trouble import fail, go_negative, settle_at_zero
from compartmental.structure.system import Array

_STEPS_BETWEEN_REVIEWS = 5_000
_MOST_STEPS_AHEAD = 5_000_000
_MOST_RESTARTS = 2_000
_LARGEST_DENSE_JACOBIAN = 200


def advance_with_scipy(run: Run, end: float, method: str, rtol: float) -> None:
    """Advance to `end`."""
    pace = _Pace(run, method)
    while run.t < end:
        stop = min(end, run.times[run.index]) if len(run.tally) else end
        for _ in range(_MOST_RESTARTS):
            if run.t < stop:
                _advance_until_restart(run, stop, method, rtol, pace)
        if run.t < stop:
            fail(run)
        if len(run.tally) and run.times[run.index - 1] == stop:
            run.y[-1] = 0.0


class _Pace:
    """Gives up on a run that, at its present pace, would not end."""

    def __init__(self, run: Run, method: str) -> None:
        self.run, self.method, self.steps, self.reviewed_at = run, method, 0, run.t

    def count_step(self) -> None:
        self.steps += 1
        if self.steps % _STEPS_BETWEEN_REVIEWS:
            return
        covered, self.reviewed_at = self.run.t - self.reviewed_at, self.run.t
        ahead = self.run.times[-1] - self.run.t
        # A fast transient takes many steps to decay through 300 powers of ten, and then ends.
        patient = self.steps < 8 * _STEPS_BETWEEN_REVIEWS
        if not patient and ahead * _STEPS_BETWEEN_REVIEWS > covered * _MOST_STEPS_AHEAD:
            fail(
                self.run, f"changes too fast for {self.method}, which would need millions of steps"
            )


def _floors(run: Run, method: str) -> Array:
    filled = 1e-6 * run.peak if run.signed else _smallest(method)
    return np.where(run.peak < run.seed, run.seed, filled)


def _smallest(method: str) -> float:
    """All but LSODA square the ratio of a slope to a tolerance, which would overflow."""
    return 1e-290 if method == "LSODA" else 1e-120


def _advance_until_restart(run: Run, stop: float, method: str, rtol: float, pace: _Pace) -> None:
    """SciPy's tolerances are fixed, so a solver is replaced once compartments have filled."""
    floors = _floors(run, method)
    solver = _solver(run, stop, method, rtol, floors)
    for steps in range(1, 2**62):
        before = solver.t
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                solver.step()
            except (ValueError, RuntimeError):  # its linear algebra met a NaN
                fail(run)
        pace.count_step()
        if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.t == before:
            return _recover(run, steps)
        t = stop if solver.status == "finished" else run.origin + solver.t
        y = solver.y * run.awake
        sunk = (
            y[: run.count]
            < -(run.atol + 1e3 * rtol * np.maximum(floors, 1e-3 * run.peak))[: run.count]
        )
        crosses = bool(sunk.any()) and not run.signed
        if crosses:
            t, y = _first_zero(solver, int(sunk.argmax()))
            t += run.origin
        if run.index < len(run.times) and run.times[run.index] <= t:
            reached = int(np.searchsorted(run.times, t, side="right"))
            rows = solver.dense_output()(run.times[run.index : reached] - run.origin).T
            run.out[run.index : reached] = _tidy(rows, run, method)
            run.index = reached
        run.t, run.y = t, _tidy(y, run, method)
        run.peak = np.maximum(run.peak, abs(y))
        if crosses:
            run.y[sunk.argmax()] = 0
            settle_at_zero(run, [int(sunk.argmax())])
            if not go_negative(run, run.y, t):
                go_negative(run, solver.y, run.origin + solver.t)
        if crosses or t >= stop or (steps % 50 == 0 and (floors != _floors(run, method)).any()):
            return None
    return None


def _recover(run: Run, steps: int) -> None:
    """Start afresh, unless the solver was fresh already and nothing has simply run out."""
    emptied = np.flatnonzero((run.y > 0) & (run.y < 1e-12 * run.peak))
    emptied = emptied[emptied < run.count]
    falling = run.derivative(run.t, run.y)[emptied] * 1e-6 * run.span < -run.y[emptied]
    if falling.any():
        settle_at_zero(run, emptied[falling].tolist())
    elif steps == 1:
        fail(run)


def _solver(run: Run, stop: float, method: str, rtol: float, floors: Array) -> Any:
    awake, origin = run.awake, run.origin
    start, end = run.t - origin, stop - origin

    def jacobian(t: float, y: Array) -> Any:
        at = Evaluation(run.system, y[: run.count], min(origin + t, run.latest))
        slopes = at.slopes()
        matrix: Any = slopes[at.program.changes]
        if len(run.tally):
            matrix = sparse.vstack([matrix, slopes[run.tally].sum(axis=0)[None]], format="csr")
            matrix.resize(len(y), len(y))
        matrix.data[~np.isfinite(matrix.data)] = 0
        matrix = matrix @ sparse.diags_array(awake)
        dense = method == "LSODA" or len(y) <= _LARGEST_DENSE_JACOBIAN
        return matrix.toarray() if dense else matrix

    if not np.isfinite(run.derivative(run.t, run.y)).all():
        fail(run)
    options: dict[str, Any] = {"jac": jacobian} if method in ("LSODA", "Radau", "BDF") else {}
    # Zero, even for a moment, gives an error nothing to be relative to.
    atol = run.atol + rtol * np.where(run.y == 0, np.maximum(floors, 1e-6 * run.seed), floors)
    if len(run.tally):
        counted = abs(run.derivative(run.t, run.y)[-1]) * (stop - run.t)
        atol[-1] = rtol * (max(1e-3 * counted, 1e-120) if counted else run.seed)
    return getattr(integrate, method)(
        lambda t, y: run.derivative(origin + t, y * awake),
        start,
        run.y.copy(),
        end,
        rtol=max(rtol, 3e-14),
        atol=atol,
        max_step=run.max_step,
        first_step=min(end - start, max(min(1e-9 * run.span, run.h), 1e-13 * abs(start))),
        **options,
    )


def _first_zero(solver: Any, index: int) -> tuple[float, Array]:
    curve = solver.dense_output()
    t = solver.t_old
    if curve(t)[index] > 0:
        t = optimize.brentq(lambda time: curve(time)[index], t, solver.t)
    return t, curve(t)


def _tidy(values: Array, run: Run, method: str) -> Array:
    """Round away underflow, and the negative sizes that are only a solver's noise."""
    is_signed = run.signed | (np.arange(len(run.y)) >= run.count)
    return np.where(
        np.where(is_signed, abs(values), values) < _smallest(method), 0.0, values * run.awake
    )

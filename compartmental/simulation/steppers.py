"""The Dormand-Prince and Runge-Kutta steppers: compiled once, cached, and shared by all models.

A model's rate function reaches them as an address. With `tally`, the slots of some rates, the
state has one more entry, which integrates their sum and starts from 0 again at each output time.
"""

import numpy as np

from compartmental.simulation.compiling import call_rates, compiled, inlined
from compartmental.simulation.program import Slots
from compartmental.structure.system import Array

DONE, PAUSED, STIFF, STALLED, NEGATIVE = range(5)

TINY = 1e-307
"""Errors are relative to each size down to this one, and anything smaller counts as 0."""

# Dormand and Prince 1980; the interpolant is Shampine's, as in Hairer, Nørsett and Wanner 1993.
_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = np.array([
    [0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
])  # fmt: skip
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip


@inlined
def _derive(
    address: int, t: float, y: Array, work: Array, tally: Slots, k: Array, row: int
) -> None:
    call_rates(address, t, y, work, k, row * len(y))
    if len(tally):
        counted = 0.0
        for index in range(len(tally)):
            counted += work[tally[index]]
        k[row, len(y) - 1] = counted


@compiled
def derivative(address: int, t: float, y: Array, work: Array, tally: Slots) -> Array:
    """The rates of change at one state."""
    k = np.empty((1, len(y)))
    _derive(address, t, y, work, tally, k, 0)
    result: Array = k[0]
    return result


@inlined
def _tidy(value: float, signed: bool) -> float:
    return 0.0 if (abs(value) if signed else value) < TINY else value


@compiled
def dormand_prince(
    address: int,
    work: Array,
    tally: Slots,
    y: Array,
    peak: Array,
    times: Array,
    out: Array,
    index: int,
    t: float,
    end: float,
    h: float,
    max_step: float,
    rtol: float,
    atol: Array,
    seed: float,
    signed: bool,
    budget: int,
) -> tuple[int, int, float, float]:
    """Advance `y` towards `end`, filling `out` from row `index`. Returns (status, index, t, h).

    A compartment that has never reached `seed` is held only to errors relative to `seed`, since
    nothing can be relative to the zero it starts from. Unless `signed`, no step may end below 0.
    """
    n = len(y)
    k, new, last = np.empty((8, n)), np.empty(n), np.empty(n)
    curve, sunk = np.empty((4, n)), np.empty(n, np.bool_)
    count = n - 1 if len(tally) else n
    scale = max(abs(times[0]), abs(times[-1]))
    stiff_steps, rejected = 0, False
    latest = np.nextafter(end, -np.inf)  # a rate may jump at the end
    _derive(address, t, y, work, tally, k, 0)
    for _ in range(budget):
        if h < min(4e-16 * abs(t) + 1e-30 * scale, end - t):
            return STALLED, index, t, h
        stop = min(end, times[index]) if len(tally) else end
        step = min(h, max_step)
        arrives = t + 1.01 * step >= stop
        step = (stop if arrives else t + step) - t  # as the clock will count it
        for stage in range(1, 7):
            for i in range(n):
                slope = 0.0
                for j in range(stage):
                    slope += _STAGES[stage, j] * k[j, i]
                last[i], new[i] = new[i], y[i] + step * slope
            _derive(address, min(t + _NODES[stage] * step, latest), new, work, tally, k, stage)

        # At a kink, what leaves a trough has a relative error that no step makes small.
        at_kink = h < 1e-11 * scale
        error, sinks, slope_gap, state_gap = 0.0, False, 0.0, 0.0
        for i in range(n):
            floor = seed if peak[i] < seed else TINY
            floor = max(floor, 1e-6 * peak[i]) if signed or (at_kink and new[i] > y[i]) else floor
            weight = 1 / (atol[i] / rtol + max(abs(y[i]), abs(new[i]), floor))
            estimate = 0.0
            for j in range(7):
                estimate += _ERROR[j] * k[j, i]
            part = abs(step * estimate) * weight / rtol + 0 * new[i]
            error = max(error, part) if part == part else np.inf
            sunk[i] = i < count and new[i] < -atol[i] - rtol * floor - 100 * TINY
            sinks |= sunk[i]
            slope_gap = max(slope_gap, abs(k[6, i] - k[5, i]) * weight)
            state_gap = max(state_gap, abs(new[i] - last[i]) * weight)
        if error <= 1 and sinks and not signed:
            for i in range(n):
                last[i] = max(new[i], 0.0)
            _derive(address, min(t + step, latest), last, work, tally, k, 7)
            driven = True
            for i in range(n):
                driven &= not sunk[i] or k[7, i] < 0
            if driven and step < 1e-6 * scale:
                return NEGATIVE, index, t, h
            error = 32.0
        if error > 1:
            h, rejected = step * max(0.2, 0.9 * error**-0.2), True
            continue

        reached = stop if arrives else t + step
        if index < len(times) and times[index] <= reached:
            for i in range(n):
                rise, bend = new[i] - y[i], 0.0
                for j in range(7):
                    bend += _DENSE[j] * k[j, i]
                curve[0, i], curve[1, i] = rise, step * k[0, i] - rise
                curve[2, i], curve[3, i] = rise - step * k[6, i] - curve[1, i], step * bend
        while index < len(times) and times[index] <= reached:
            s = (times[index] - t) / step
            for i in range(n):
                inner = curve[1, i] + s * (curve[2, i] + (1 - s) * curve[3, i])
                out[index, i] = _tidy(y[i] + s * (curve[0, i] + (1 - s) * inner), signed)
            index += 1
        for i in range(n):
            y[i], k[0, i] = _tidy(new[i], signed), k[6, i]
            peak[i] = max(peak[i], abs(y[i]))
        if len(tally):
            y[-1] = new[-1]
            if times[index - 1] == reached:
                out[index - 1, -1], y[-1] = new[-1], 0.0
        t = reached
        proposed = step * min(1.0 if rejected else 8.0, 0.9 * max(error, 1e-10) ** -0.2)
        h, rejected = max(h, proposed) if arrives else proposed, False
        if t >= end:
            return DONE, index, t, h
        # Stability, not accuracy, sets the step, and so many remain that LSODA would be quicker.
        stiff_steps = stiff_steps + 1 if step * slope_gap > state_gap else max(0, stiff_steps - 1)
        if stiff_steps > 200 and end - t > 50_000 * h:
            return STIFF, index, t, h
    return PAUSED, index, t, h


@compiled
def runge_kutta(
    address: int, work: Array, tally: Slots, y: Array, t: float, end: float, steps: int
) -> float:
    """Advance `y` by equal classical steps. Returns the time of the last finite state."""
    n, h = len(y), (end - t) / steps
    k, new = np.empty((4, n)), np.empty(n)
    for done in range(steps):
        now = t + done * h
        _derive(address, now, y, work, tally, k, 0)
        for stage in range(1, 4):
            reach = h if stage == 3 else h / 2
            for i in range(n):
                new[i] = y[i] + reach * k[stage - 1, i]
            _derive(
                address, min(now + reach, np.nextafter(end, -np.inf)), new, work, tally, k, stage
            )
        for i in range(n):
            new[i] = y[i] + h / 6 * (k[0, i] + 2 * k[1, i] + 2 * k[2, i] + k[3, i])
            if not np.isfinite(new[i]):
                return now
        for i in range(n):
            y[i] = _tidy(new[i], True)
    return end

"""Says in words where an estimate should not be taken at face value."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from compartmental.errors import listed, quoted
from compartmental.fitting.profiles import End, Profiles
from compartmental.fitting.unknowns import Unknown

_ALIKE = 300
"""The others mimic an unknown if freeing them makes its standard error this many times larger."""
_LOOSE = math.log(1000)


def doubts(profiles: Profiles, ends: Sequence[tuple[End, End]]) -> Iterator[str]:
    """One sentence or two for each reason to distrust the fit."""
    surface, top = profiles.surface, profiles.top
    unknowns, values = surface.problem.unknowns, surface.values(top.position)
    yield from _doubts_about_height(profiles)
    tangled = _tangled(profiles, ends)
    if tangled:
        yield (
            f"{quoted(u.name for u in tangled)} cannot be told apart by these counts: other "
            "combinations fit as well. Fix one of them at a known value."
        )
    for unknown, value, pair in zip(unknowns, values, ends, strict=True):
        if unknown not in tangled:
            yield from _doubts_about(unknown, value, pair)
    apart = [
        u.name
        for u, (low, high) in zip(unknowns, ends, strict=True)
        if low.beyond_valley or high.beyond_valley
    ]
    if apart:
        yield f"quite other values of {quoted(apart)} fit about as well. Intervals span both."
    yield from _doubts_about_scatter(profiles)


def reaches_limit(unknown: Unknown, end: End, side: int) -> bool:
    """Whether an interval's low (0) or high (1) end is that of the search."""
    beyond = (end.at - unknown.position(unknown.limits[side])) * (1 if side else -1)
    return not end.closed and bool(beyond > -1e-3)


def _doubts_about_height(profiles: Profiles) -> Iterator[str]:
    surface, top = profiles.surface, profiles.top
    best = max([top, *profiles.rivals], key=lambda point: point.log_likelihood)
    if best.log_likelihood > top.log_likelihood + 0.1 and (full := surface.overrun(best)):
        names = (unknown.name for unknown in surface.problem.unknowns)
        values = listed(map("{} = {:g}".format, names, surface.values(best.position)))
        yield (
            f"this is only a local maximum. The log-likelihood rises to {best.log_likelihood:.3f} "
            f"where {quoted(full)} is as large as its whole population ({values}), so the model "
            f'may lack something. To accept such a fit, give "{full[0]}" bounds in estimate.'
        )


def _doubts_about(unknown: Unknown, value: float, ends: tuple[End, End]) -> Iterator[str]:
    name = f'"{unknown.name}"'
    at_limit = [reaches_limit(unknown, end, side) for side, end in enumerate(ends)]
    endless = [at and math.isinf(bound) for at, bound in zip(at_limit, unknown.bounds, strict=True)]
    if value in unknown.bounds:
        yield (
            f"{name} sits on its bound {value:g}. The counts would take it further, so the model "
            "may lack something, and the other estimates make up for it."
        )
    elif all(at_limit) or any(endless):
        yield f"{name} is not identified: these counts set no limit to it. Fix it at a known value."
    for end, at in zip(ends, at_limit, strict=True):
        if not end.closed and not at:
            yield (
                f"the interval of {name} stops at {unknown.value(end.at):.4g}, where the fit is "
                "still good, because the model cannot be run or followed beyond."
            )


def _tangled(profiles: Profiles, ends: Sequence[tuple[End, End]]) -> list[Unknown]:
    """The unknowns that matter one by one, but whose effects the others can undo."""
    unknowns = profiles.surface.problem.unknowns
    slopes = profiles.surface.sensitivities(profiles.top)
    sizes = np.linalg.norm(slopes, axis=0)
    active = np.flatnonzero(sizes > 1e-3)
    found = []
    for i in active if len(active) > 1 else ():
        others = slopes[:, active[active != i]] / sizes[active[active != i]]
        mimicked = others @ np.linalg.lstsq(others, slopes[:, i], rcond=1e-4)[0]
        inflation = sizes[i] / max(float(np.linalg.norm(slopes[:, i] - mimicked)), 1e-12)
        low, high = ends[int(i)]
        open_ended = not (low.closed and high.closed)
        loose = high.at - low.at > _LOOSE or not (low.closed or high.closed)
        if (inflation > _ALIKE and open_ended) or (inflation > 5 and loose and sizes[i] > 1):
            found.append(int(i))
    if len(found) == 1:  # its partners have limits of their own
        links = profiles.covariance[found[0]] / np.sqrt(np.diag(profiles.covariance))
        links[found[0]] = 0
        found.append(int(abs(links).argmax()))
    return [unknowns[i] for i in sorted(found)]


def _doubts_about_scatter(profiles: Profiles) -> Iterator[str]:
    surface, top = profiles.surface, profiles.top
    means, counts = surface.means(top.position), surface.counts
    spare = len(counts) - len(top.position)
    if surface.problem.poisson and spare > 0:
        scatter = float(np.sum((counts - means) ** 2 / np.maximum(means, 1)))
        if stats.chi2.sf(scatter, spare) < 1e-4 and scatter > 1.5 * spare:
            yield (
                f"the counts vary {scatter / spare:.3g} times as much as Poisson counts do, so the "
                'intervals are too narrow. Use likelihood="negative_binomial".'
            )

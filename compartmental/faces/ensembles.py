"""The methods of `Model` that run it many times."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from compartmental.faces.base import Face

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from numpy.random import Generator
    from numpy.typing import ArrayLike

    from compartmental.simulation.ensembles.ensemble import Ensemble, Key


class Ensembles(Face):
    """Sweeps, uncertainty and chance."""

    def sweep(
        self,
        values: pd.DataFrame | Mapping[Any, ArrayLike],
        times: ArrayLike | None = None,
        *,
        outputs: Key | Iterable[Key] | None = None,
        executor: Executor | None = None,
        rtol: float | None = None,
    ) -> Ensemble:
        """`simulate` at each row of `values`, whose columns are parameters and initial sizes.

        `outputs` is what to keep, by default every compartment: names of curves,
        "incidence(FLOW)", the summaries "peak(...)", "time_of_peak(...)", "final(...)" and
        "total(FLOW)", and "r0". The work is shared among threads, or given to `executor`.
        """
        from compartmental.analysis.studies import sweep

        return sweep(self._system, values, times, outputs, rtol, executor)

    def simulate_stochastic(
        self,
        times: ArrayLike | None = None,
        *,
        runs: int = 1,
        method: str = "exact",
        seed: int | Generator | None = None,
        outputs: Key | Iterable[Key] | None = None,
        executor: Executor | None = None,
    ) -> Ensemble:
        """Runs in which each flow moves one individual at a time, at random, at its rate.

        `method` is "exact", or "tau" for leaps of many events in large populations. No flow
        leaves an empty compartment. `times`, `outputs` and `executor` are as for `sweep`.
        """
        from compartmental.analysis.studies import simulate_stochastic

        return simulate_stochastic(self._system, times, runs, method, seed, outputs, executor)

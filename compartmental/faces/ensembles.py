"""The methods of `Model` that run it many times."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from compartmental.faces.base import Face

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.random import Generator
    from numpy.typing import ArrayLike

    from compartmental.simulation.ensembles.ensemble import Ensemble, Key


class Ensembles(Face):
    """Sweeps, uncertainty and chance."""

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

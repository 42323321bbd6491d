"""Places between which people divide their time."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from compartmental import Model, ModelError
from dengue_models.features._anatomy import Anatomy
from dengue_models.features._flows import rate


@dataclass(frozen=True)
class Patches:
    """People live in places by `shares` and visit the others. Mosquitoes stay where they are.

    `time[i][j]` is the share of their time that residents of place i spend in place j. One number
    is the share that everybody spends away, divided equally. `values` gives parameters, such as
    the mosquitoes' emergence, a value for each place as if it were the size of the whole.

    The people present in each place are worked out from `shares`, which is exact for as long as
    the places keep those proportions.
    """

    shares: Mapping[str, float] = field(default_factory=lambda: {"town": 0.7, "country": 0.3})
    time: ArrayLike = 0.1
    _: KW_ONLY
    values: Mapping[str, Any] | None = None

    def __call__(self, model: Model) -> Model:
        """The model with a stratum for each place."""
        parts = Anatomy(model, self)
        model.stratify("patch", self.shares, populations=[parts.humans])  # checks the shares
        bitten, biting = parts.infections(parts.humans), parts.infections(parts.mosquitoes)
        if {flow.name for flow in bitten} & {flow.name for flow in biting}:
            parts.refuse("has one name for the infection of people and of mosquitoes. Rename one")
        for flow in (*bitten, *biting):
            if any(rate(flow).depends_on(adults.size) for adults in parts.mosquitoes):
                parts.refuse(
                    f'shares out the bites of flow "{flow.name}" by the number of mosquitoes'
                )
        for name in self.values or ():
            if all(any(rate(flow).depends_on(name) for flow in side) for side in (bitten, biting)):
                parts.refuse(
                    f'uses "{name}" on both sides of a bite, where it cannot differ by place'
                )
        residents = np.array([share for _, share in self.shares.items()], float)
        time = self._time_matrix(len(residents))
        if not (residents > 0).all() or not (present := residents @ time).all():
            raise ModelError(
                "Patches needs residents in every place, and somebody present in each."
            )
        mixing = dict.fromkeys((flow.name for flow in bitten), time * residents / present)
        mixing |= dict.fromkeys(
            (flow.name for flow in biting), time.T * residents / present[:, None]
        )
        split = model.stratify("patch", self.shares, values=self.values, mixing=mixing)
        return split.renamed(parts.variant_name)

    def _time_matrix(self, count: int) -> NDArray[np.float64]:
        given: Any = self.time
        if hasattr(given, "columns") and set(given.columns) == set(self.shares.keys()):
            given = given.reindex(index=list(self.shares.keys()), columns=list(self.shares.keys()))
        try:
            time = np.asarray(given, float)
        except (TypeError, ValueError):
            time = np.empty(0)
        if time.ndim == 0:
            time = np.where(np.eye(count), 1 - time * (count > 1), time / max(1, count - 1))
        if time.shape != (count, count):
            raise ModelError(
                f"time= of Patches has the shape {time.shape}, but there are {count} places. "
                "Give one number, or a row and a column for each."
            )
        if not ((time >= 0).all() and (abs(time.sum(axis=1) - 1) < 1e-9).all()):
            raise ModelError("each row of time= of Patches must be shares of time that sum to 1.")
        return time

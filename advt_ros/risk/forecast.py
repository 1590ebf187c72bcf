"""The chance of failing after the coming step: that of the nearest beliefs in training."""

from typing import NamedTuple

import numpy as np

from ..jit.compiler import Floats

_SAMPLED, _MOST_ROWS, _NEIGHBOURS = 256, 4000, 40


def moments_of(belief: Floats) -> Floats:
    some = belief[:: max(len(belief) // _SAMPLED, 1)]
    return np.concatenate([some.mean(axis=0), some.std(axis=0)])


class Forecast(NamedTuple):
    moments: Floats  # [belief, moment], in units
    units: Floats
    later: Floats  # [belief]

    @classmethod
    def of(cls, rows: Floats) -> "Forecast":
        """Each row has a belief's moments, and then the risk that came after its step."""
        rows = rows[-_MOST_ROWS:]
        units = rows[:, :-1].std(axis=0) + 1e-9 if len(rows) else np.ones(rows.shape[1] - 1)
        return cls(rows[:, :-1] / units, units, rows[:, -1].copy())

    def at(self, belief: Floats) -> float:
        if not (count := min(len(self.later), _NEIGHBOURS)):
            return 0.0
        gaps = self.moments - moments_of(belief) / self.units
        nearest = np.argpartition(np.einsum("ij,ij->i", gaps, gaps), count - 1)[:count]
        return min(float(self.later[nearest].mean()), 1.0)

"""The least loss that a budget can buy, and the bands of cost in which each relaxation is best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from msrap_jax.exact.completion import Completion
from msrap_jax.exact.incumbents import MARGIN, limit_worth
from msrap_jax.exact.labels import loss_of
from msrap_jax.exact.multipliers import sweep
from msrap_jax.exact.options import Instance
from msrap_jax.exact.programme import Bands
from msrap_jax.problem.watch import Watch

_LEVEL_GROUPS = 8
_MINIMISERS_A_LEVEL = 48


class Lines(NamedTuple):
    """Every design has `loss + multipliers . use >= value`, for each row."""

    multipliers: np.ndarray
    value: np.ndarray

    def each(self, budget: np.ndarray) -> np.ndarray:
        """[budget, row]: the least loss of a design that uses at most `budget[..., resource]`."""
        return self.value * (1 - MARGIN) - budget @ self.multipliers.T * (1 + MARGIN)

    def least_loss(self, budget: np.ndarray) -> np.ndarray:
        return self.each(budget).max(axis=1, initial=0)


class LevelLines(NamedTuple):
    """A bound for each group of demand levels on its own. It is the tighter one at low availability."""

    lines: list[Lines]
    share: np.ndarray

    @classmethod
    def of(cls, instance: Instance, watch: Watch) -> "LevelLines":
        levels = len(instance.share)
        firsts = representative_levels(instance.share, _LEVEL_GROUPS)
        # A group is met no more often than its lowest level.
        swept = [
            sweep(instance, np.eye(1, levels, m)[0], instance.limit, _MINIMISERS_A_LEVEL, watch, False)
            for m in firsts
        ]
        return cls(
            [Lines(minimisers.multipliers, minimisers.value) for minimisers in swept],
            np.add.reduceat(instance.share, firsts),
        )

    def least_loss(self, budget: np.ndarray) -> np.ndarray:
        loss = np.stack([lines.least_loss(budget) for lines in self.lines], axis=1)
        return loss_of(np.exp(-loss) @ self.share, -np.expm1(-loss) @ self.share) * (1 - MARGIN)


def representative_levels(share: np.ndarray, most: int) -> np.ndarray:
    """All the levels if they are few. Else the lowest, the highest, and some evenly spread in time."""
    if len(share) <= most:
        return np.arange(len(share))
    spread = np.searchsorted(np.cumsum(share), np.arange(1, most - 1) / (most - 1))
    return np.unique([0, *spread, len(share) - 1])


def bands_of(instance: Instance, completion: Completion) -> Bands:
    """Cut all possible costs into bands, each given to the row whose bound is highest there."""
    lowest, highest = int(instance.least_from[0, 0]), int(min(instance.most_from[0, 0], instance.limit[0]))
    slope, height = (
        completion.multipliers[:, 0],
        completion.value[0] - limit_worth(instance, completion.multipliers),
    )
    rows: list[int] = []
    starts: list[int] = []
    for row in np.lexsort((height, -slope)).tolist():
        start = lowest
        while rows:
            lead, closing = float(height[rows[-1]] - height[row]), float(slope[rows[-1]] - slope[row])
            start = int(np.clip(lead / closing, lowest - 1, 2.0 * highest + 1)) + 1 if closing > 0 else lowest
            if start > starts[-1]:
                break
            del rows[-1], starts[-1]
            start = lowest
        if start <= highest:
            rows.append(row)
            starts.append(start)
    first = np.array(starts, np.int64)
    return Bands(completion.take(np.array(rows, int)), first, np.append(first[1:] - 1, highest)[: len(rows)])


def least_budget(
    least_loss: Callable[[np.ndarray], np.ndarray], loss: float, most: int, probes: int = 16
) -> int:
    """No design of this loss or less costs less. Past `most`, there is none."""
    low, high = -1, most + 1
    while high - low > 1:
        costs = np.unique(
            low + 1 + (high - low - 1) // probes * np.arange(probes)
            if high - low > probes
            else np.arange(low + 1, high)
        )
        low = int(costs[least_loss(costs[:, None]) > loss * (1 + MARGIN / 4)].max(initial=low))
        high = int(costs[costs > low].min(initial=high))
    return high

"""The least loss that a budget can buy, and the bands of cost in which each set of prices bounds best."""

from typing import NamedTuple

import numpy as np

from msrap_jax.exact.anchors import sweep
from msrap_jax.exact.incumbents import MARGIN, limit_worth
from msrap_jax.exact.menu import Menu
from msrap_jax.exact.outlook import Outlook
from msrap_jax.exact.parts import loss_of
from msrap_jax.exact.programme import Bands
from msrap_jax.problem.watch import Watch

_LEVEL_GROUPS = 8
_ANCHORS_A_LEVEL = 48


class Lines(NamedTuple):
    """Every design has `loss + prices . use >= value`, for each row."""

    prices: np.ndarray
    value: np.ndarray

    def each(self, budget: np.ndarray) -> np.ndarray:
        """[budget, row]: the least loss of a design that uses at most `budget[..., resource]`."""
        return self.value * (1 - MARGIN) - budget @ self.prices.T * (1 + MARGIN)

    def least_loss(self, budget: np.ndarray) -> np.ndarray:
        return self.each(budget).max(axis=1, initial=0)


class LevelLines(NamedTuple):
    """A bound for each group of demand levels on its own. It is the tighter one at low availability."""

    lines: list[Lines]
    share: np.ndarray

    @classmethod
    def of(cls, menu: Menu, watch: Watch) -> "LevelLines":
        levels = len(menu.share)
        firsts = representative_levels(menu.share, _LEVEL_GROUPS)
        # A group is met no more often than its lowest level.
        swept = [
            sweep(menu, np.eye(1, levels, m)[0], menu.limit, _ANCHORS_A_LEVEL, watch, False) for m in firsts
        ]
        return cls(
            [Lines(anchors.prices, anchors.value) for anchors in swept], np.add.reduceat(menu.share, firsts)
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


def bands_of(menu: Menu, outlook: Outlook) -> Bands:
    """Cut all possible costs into bands, each given to the row whose bound is highest there."""
    lowest, highest = int(menu.least_from[0, 0]), int(min(menu.most_from[0, 0], menu.limit[0]))
    slope, height = outlook.prices[:, 0], outlook.value[0] - limit_worth(menu, outlook.prices)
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
    return Bands(outlook.take(np.array(rows, int)), first, np.append(first[1:] - 1, highest)[: len(rows)])

"""The best designs found so far, and what a design must reach to be worth finding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from msrap_jax.exact.menu import Menu
from msrap_jax.exact.parts import DEAD, Parts, cost_then_weight
from msrap_jax.exact.programme import Bands
from msrap_jax.pareto.dominance import nondominated

MARGIN = 1e-11
"""Every bound is loosened by this share: well above the rounding of a sum over 10,000 subsystems."""


class Incumbents(NamedTuple):
    """By rising cost. Near ties are all here: the kernel's scores settle them at the end."""

    use: np.ndarray
    loss: np.ndarray
    choices: np.ndarray

    @classmethod
    def none(cls, menu: Menu) -> "Incumbents":
        return cls(
            np.zeros((0, len(menu.limit)), np.int64), np.zeros(0), np.zeros((0, len(menu.options)), np.int32)
        )

    def take(self, rows: np.ndarray) -> "Incumbents":
        return Incumbents(*(column[rows] for column in self))

    def merged(self, menu: Menu, new: Parts, choices_of: Callable[[np.ndarray], np.ndarray]) -> "Incumbents":
        return self.joined(menu, new.use, new.loss(menu.share), choices_of)

    def joined(
        self,
        menu: Menu,
        new_use: np.ndarray,
        new_loss: np.ndarray,
        choices_of: Callable[[np.ndarray], np.ndarray],
    ) -> "Incumbents":
        usable = np.flatnonzero((new_use <= menu.limit).all(axis=1) & (new_loss < DEAD))
        use, loss = np.concatenate([self.use, new_use[usable]]), np.concatenate([self.loss, new_loss[usable]])
        place = cost_then_weight(use)
        kept = nondominated([place, loss, *([use[:, 1]] if menu.weight_counts else [])])
        old, fresh = kept[kept < len(self.loss)], kept[kept >= len(self.loss)] - len(self.loss)
        choices = np.concatenate([self.choices[old], choices_of(usable[fresh])])
        return Incumbents(use[kept], loss[kept], choices).take(np.argsort(place[kept], kind="stable"))

    def best_loss(self, cost: np.ndarray, otherwise: float) -> np.ndarray:
        """The least loss among the designs that cost no more."""
        steps = np.minimum.accumulate(np.concatenate([[otherwise], self.loss]))
        return steps[np.searchsorted(self.use[:, 0], cost, side="right")]

    def ceilings(self, menu: Menu, bands: Bands, target_loss: float | None) -> np.ndarray:
        """For each band, the most `loss + prices . use` that a design in it can have and still be wanted."""
        prices, lowest, highest, worst = bands.outlook.prices, bands.lowest, bands.highest, menu.worst_loss
        if menu.weight_counts:
            most = worst + prices[:, 0] * highest
        else:
            if target_loss is not None:
                worst = min(worst, max(target_loss, self.loss.min(initial=worst)))
                reaching = self.use[self.loss <= target_loss * (1 - MARGIN), 0]
                highest = np.minimum(highest, reaching.min(initial=menu.limit[0]))
            # The staircase is furthest above a band's line just before each step down.
            corners = self.use[:, 0] - 1
            corner_loss = self.best_loss(corners, worst)
            most = self.best_loss(highest, worst) + prices[:, 0] * highest
            spans = zip(np.searchsorted(corners, lowest), np.searchsorted(corners, highest), strict=True)
            for band, (start, stop) in enumerate(spans):
                inside = corner_loss[start:stop] + prices[band, 0] * corners[start:stop]
                most[band] = inside.max(initial=most[band])
        return np.where(lowest <= highest, (most + limit_worth(menu, prices)) * (1 + MARGIN), -np.inf)


def limit_worth(menu: Menu, prices: np.ndarray) -> np.ndarray:
    """The most that a feasible design can be charged for resources other than cost."""
    return prices[:, 1:] @ np.minimum(menu.limit, menu.most_from[0])[1:]

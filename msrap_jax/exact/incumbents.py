"""The best designs found so far, and what a design must reach to be worth finding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from msrap_jax.exact.labels import DEAD, Labels, cost_then_weight
from msrap_jax.exact.options import Instance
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
    def none(cls, instance: Instance) -> "Incumbents":
        return cls(
            np.zeros((0, len(instance.limit)), np.int64),
            np.zeros(0),
            np.zeros((0, len(instance.options)), np.int32),
        )

    def take(self, rows: np.ndarray) -> "Incumbents":
        return Incumbents(*(column[rows] for column in self))

    def merged(
        self, instance: Instance, new: Labels, choices_of: Callable[[np.ndarray], np.ndarray]
    ) -> "Incumbents":
        return self.joined(instance, new.use, new.loss(instance.share), choices_of)

    def joined(
        self,
        instance: Instance,
        new_use: np.ndarray,
        new_loss: np.ndarray,
        choices_of: Callable[[np.ndarray], np.ndarray],
    ) -> "Incumbents":
        usable = np.flatnonzero((new_use <= instance.limit).all(axis=1) & (new_loss < DEAD))
        use, loss = np.concatenate([self.use, new_use[usable]]), np.concatenate([self.loss, new_loss[usable]])
        place = cost_then_weight(use)
        kept = nondominated([place, loss, *([use[:, 1]] if instance.weight_counts else [])])
        old, fresh = kept[kept < len(self.loss)], kept[kept >= len(self.loss)] - len(self.loss)
        choices = np.concatenate([self.choices[old], choices_of(usable[fresh])])
        return Incumbents(use[kept], loss[kept], choices).take(np.argsort(place[kept], kind="stable"))

    def best_loss(self, cost: np.ndarray, otherwise: float) -> np.ndarray:
        """The least loss among the designs that cost no more."""
        steps = np.minimum.accumulate(np.concatenate([[otherwise], self.loss]))
        return steps[np.searchsorted(self.use[:, 0], cost, side="right")]

    def cutoffs(self, instance: Instance, bands: Bands, target_loss: float | None) -> np.ndarray:
        """For each band, the most `loss + multipliers . use` of a design in it that is still wanted."""
        multipliers, lowest, highest, worst = (
            bands.completion.multipliers,
            bands.lowest,
            bands.highest,
            instance.worst_loss,
        )
        if instance.weight_counts:
            most = worst + multipliers[:, 0] * highest
        else:
            if target_loss is not None:
                worst = min(worst, max(target_loss, self.loss.min(initial=worst)))
                reaching = self.use[self.loss <= target_loss * (1 - MARGIN), 0]
                highest = np.minimum(highest, reaching.min(initial=instance.limit[0]))
            # The staircase is furthest above a band's line just before each step down.
            corners = self.use[:, 0] - 1
            corner_loss = self.best_loss(corners, worst)
            most = self.best_loss(highest, worst) + multipliers[:, 0] * highest
            spans = zip(np.searchsorted(corners, lowest), np.searchsorted(corners, highest), strict=True)
            for band, (start, stop) in enumerate(spans):
                inside = corner_loss[start:stop] + multipliers[band, 0] * corners[start:stop]
                most[band] = inside.max(initial=most[band])
        return np.where(
            lowest <= highest, (most + limit_worth(instance, multipliers)) * (1 + MARGIN), -np.inf
        )


def limit_worth(instance: Instance, multipliers: np.ndarray) -> np.ndarray:
    """The most that a feasible design can be charged for resources other than cost."""
    return multipliers[:, 1:] @ np.minimum(instance.limit, instance.most_from[0])[1:]

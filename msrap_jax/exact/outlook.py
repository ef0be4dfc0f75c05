"""What the subsystems still to be chosen can add to a partial design, at given prices."""

from typing import NamedTuple

import numpy as np

from msrap_jax.exact.menu import Menu
from msrap_jax.exact.parts import DEAD, Parts, loss_of

_CELLS_AT_ONCE = 2_000_000


class Outlook(NamedTuple):
    """With the first k subsystems chosen, a design's `loss + prices . use` comes to

        prices . use_so_far + value[k] - log(sum over levels of weights[k] * meet_so_far)

    For `optimistic` that is a lower bound, and for `following` an estimate.
    """

    prices: np.ndarray
    """[row, resource]"""
    value: np.ndarray
    """[subsystem + 1, row]"""
    weights: np.ndarray
    """[subsystem + 1, row, level], summing to 1."""

    def take(self, rows: np.ndarray) -> "Outlook":
        return Outlook(self.prices[rows], self.value[:, rows], self.weights[:, rows])


def _blank(menu: Menu, prices: np.ndarray) -> Outlook:
    stages = len(menu.options) + 1
    return Outlook(prices, np.zeros((stages, len(prices))), np.tile(menu.share, (stages, len(prices), 1)))


def following(menu: Menu, prices: np.ndarray, choices: np.ndarray) -> Outlook:
    """Each row completes a partial design with the rest of one given design."""
    outlook = _blank(menu, prices)
    for stage in reversed(range(len(menu.options))):
        option, later = menu.options[stage].take(choices[:, stage]), outlook.weights[stage + 1]
        served = later * option.meet
        loss = np.minimum(loss_of(served.sum(axis=1), (later * option.miss).sum(axis=1)), DEAD)
        outlook.value[stage] = outlook.value[stage + 1] + loss + (prices * option.use).sum(axis=1)
        outlook.weights[stage] = served / np.maximum(served.sum(axis=1, keepdims=True), 1e-300)
    return outlook


def optimistic(menu: Menu, prices: np.ndarray) -> Outlook:
    """No completion beats that of a buyer who, before each choice, is told which demands can still be met.

    That buyer's best policy is a dynamic programme over (subsystem, highest level still met).
    """
    outlook = _blank(menu, prices)
    for stage, options in reversed(list(enumerate(menu.options))):
        batch = max(1, _CELLS_AT_ONCE // options.meet.size)
        for start in range(0, len(prices), batch):
            rows = slice(start, start + batch)
            step, outlook.weights[stage, rows] = _best_choices(
                options, prices[rows], outlook.weights[stage + 1, rows]
            )
            outlook.value[stage, rows] = outlook.value[stage + 1, rows] + step
    return outlook


def _best_choices(options: Parts, prices: np.ndarray, later: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    served = np.cumsum(later[:, None, :] * options.meet, axis=2)
    priced = prices @ options.use.T + np.minimum(loss_of(served[:, :, -1], later @ options.miss.T), DEAD)
    best = priced.min(axis=1)
    # Each option's worth against the best, when only the lowest 1, 2, ... levels can still be met.
    worth = np.exp(best[:, None] - priced)[:, :, None] * served / np.maximum(served[:, :, -1:], 1e-320)
    reach = np.minimum(worth.max(axis=1), 1)
    reach[:, -1] = 1
    return best, np.diff(reach, axis=1, prepend=0)

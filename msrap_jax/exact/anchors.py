"""Designs that are best once cost and the limits are given prices (Lagrangian relaxation).

With prices p and level weights w, minimising `w . loss + p . use` is a separate choice in each subsystem.
"""

from typing import NamedTuple

import numpy as np

from msrap_jax.exact.menu import Menu
from msrap_jax.problem.watch import Watch

_CELLS_AT_ONCE = 500_000
_FIRST_PRICES = 16
_SPLICES = 8
_PRICE_PRECISION = 2e-4


class Anchors(NamedTuple):
    prices: np.ndarray
    """[anchor, resource]: the loss that one more of each resource is worth."""
    choices: np.ndarray
    """[anchor, subsystem]"""
    cost: np.ndarray
    value: np.ndarray
    """The least `w . loss + p . use` of any design."""

    def take(self, rows: np.ndarray) -> "Anchors":
        return Anchors(*(column[rows] for column in self))


def joined(several: list[Anchors]) -> Anchors:
    return Anchors(*map(np.concatenate, zip(*several, strict=True)))


def sweep(
    menu: Menu, weights: np.ndarray, limit: np.ndarray, count: int, watch: Watch, adapt: bool
) -> Anchors:
    """About `count` anchors, spread over the costs, that keep `limit` where prices can make them.

    With `adapt`, each anchor's level weights move to the share of its served time that each level gives,
    which is the slope of its true loss.
    """
    low, high = _log_price_range(menu, 0)
    prices = np.concatenate([[0], np.exp(np.linspace(low, high, _FIRST_PRICES))])
    anchors = _at_prices(menu, weights, limit, prices, adapt)
    while (room := count - len(anchors.cost)) > 0 and not watch.expired():
        price, cost = anchors.prices[1:, 0], np.minimum(anchors.cost[1:], menu.limit[0])
        gap = np.abs(np.diff(cost)) * (price[1:] > price[:-1] * (1 + 10 * _PRICE_PRECISION))
        if not gap.any():
            break
        # Each round doubles the anchors, with more of them where the costs are far apart.
        cuts = np.ceil(gap / gap.sum() * min(room, len(price)) - 0.3).astype(int)
        cuts[gap.argmax()] = max(cuts.max(), 1)
        between = [np.geomspace(price[i], price[i + 1], cuts[i] + 2)[1:-1] for i in np.flatnonzero(cuts)]
        anchors = joined([anchors, _at_prices(menu, weights, limit, np.concatenate(between), adapt)])
        anchors = anchors.take(np.argsort(anchors.prices[:, 0], kind="stable"))
    return anchors


def with_splices(choices: np.ndarray) -> np.ndarray:
    """The anchors' designs, and designs part of the way from each to the next.

    Neighbours in a large plant differ in many subsystems, and each difference is nearly a tie.
    """
    differs = choices[1:] != choices[:-1]
    changed, changes = np.cumsum(differs, axis=1), differs.sum(axis=1, keepdims=True)
    far = changes[:, 0] >= _SPLICES
    splices = [
        np.where(changed[far] * _SPLICES <= part * changes[far], choices[1:][far], choices[:-1][far])
        for part in range(1, _SPLICES)
    ]
    return np.concatenate([choices, *splices])


def _log_price_range(menu: Menu, resource: int) -> tuple[float, float]:
    """From a price too small to change any choice to one that decides them all."""
    loss, use = menu.level_loss, menu.padded.use[:, :, resource]
    steps = np.diff(np.sort(use, axis=1), axis=1)
    least_loss = max(loss.min(initial=1.0, where=loss > 0), 1e-200)
    least_step = steps.min(initial=max(use.max(), 1), where=steps > 0)
    return np.log(least_loss / max(use.max(), 1) / 10), np.log(10 * max(loss.max(), least_loss) / least_step)


def _at_prices(
    menu: Menu, weights: np.ndarray, limit: np.ndarray, prices: np.ndarray, adapt: bool
) -> Anchors:
    subsystems, options, _ = menu.level_loss.shape
    batch, found = max(1, _CELLS_AT_ONCE // (subsystems * options)), []
    for start in range(0, len(prices), batch):
        some = prices[start : start + batch]
        anchors = _within_limits(menu, np.tile(weights, (len(some), 1)), limit, some)
        for _ in range(2 if adapt and np.count_nonzero(weights) > 1 else 0):
            loss = np.array(
                [menu.level_loss[np.arange(subsystems), row].sum(axis=0) for row in anchors.choices]
            )
            served = weights * np.exp(loss.min(axis=1, keepdims=True) - loss)
            anchors = _within_limits(menu, served / served.sum(axis=1, keepdims=True), limit, some)
        found.append(anchors)
    return joined(found)


def _within_limits(menu: Menu, weights: np.ndarray, limit: np.ndarray, cost_price: np.ndarray) -> Anchors:
    """Find, for each price of cost, the lowest prices of the other resources that keep their limits."""
    subsystems, options, resources = menu.padded.use.shape
    flat_use = menu.padded.use.reshape(-1, resources)
    priced_use = flat_use.T.astype(float)
    loss = weights @ menu.level_loss.reshape(subsystems * options, -1).T
    first_option = np.arange(subsystems) * options

    def choose(loss: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        choices = (loss + prices @ priced_use).reshape(len(prices), subsystems, options).argmin(axis=2)
        return choices, np.stack(
            [column[first_option + choices].sum(axis=1) for column in flat_use.T], axis=1
        )

    prices = np.zeros((len(cost_price), resources))
    prices[:, 0] = cost_price
    binding = 1 + np.flatnonzero(menu.most_from[0, 1:] > limit[1:])
    choices, use = choose(loss, prices)
    over = np.flatnonzero((use[:, binding] > limit[binding]).any(axis=1))
    if len(over):
        low, high = np.array([_log_price_range(menu, resource) for resource in binding.tolist()]).T
        log_price, step = np.tile((low + high) / 2, (len(over), 1)), (high - low).max() / 4
        trial, kept, over_loss = prices[over], np.zeros(len(over), bool), loss[over]
        while step > _PRICE_PRECISION:
            trial[:, binding] = np.exp(np.minimum(log_price, high + 10))
            passed = choose(over_loss, trial)[1][:, binding] > limit[binding]
            fits = ~passed.any(axis=1)
            prices[over[fits | ~kept]] = trial[fits | ~kept]
            kept |= fits
            log_price += np.where(passed, step, -step)
            # Bisection for one limit. Several pull against each other, and need steps that shrink slowly.
            step *= 0.5 if len(binding) == 1 else 0.8
        choices, use = choose(loss, prices)
    value = np.take_along_axis(loss, first_option + choices, axis=1).sum(axis=1) + (prices * use).sum(axis=1)
    return Anchors(prices, choices.astype(np.int32), use[:, 0], value)

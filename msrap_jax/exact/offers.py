"""Every option of every subsystem, from the kernel. Where they are too many, a good sample and a bound."""

from typing import Any, NamedTuple

import jax
import numpy as np

from msrap_jax.exact.menu import Offer, harmless_use, tracked_limits
from msrap_jax.exact.mixtures import Budget, undominated_mixtures
from msrap_jax.exact.parts import Parts
from msrap_jax.exact.pool import Catalogue, good_compositions
from msrap_jax.kernel.amounts import UNLIMITED
from msrap_jax.kernel.holdings import listed_holdings
from msrap_jax.kernel.mixed_space import MixedSpace, amounts_of
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.tabulation import affordable_compositions
from msrap_jax.problem.watch import Watch

_QUICKER_TO_LIST = 3000
_BUDGETS = 64
_POOL_TIME = 0.6


class Offers(NamedTuple):
    real: list[Offer]
    optimistic: list[Offer] | None = None
    """None if `real` is complete. Otherwise made-up options, one of which beats each real one."""


def single_type_offers(model: Model, floor: np.ndarray | None) -> Offers:
    tracked, _ = tracked_limits(model)
    (meet, miss, use), space = jax.device_get((model.tables, model.space))
    meet, miss = (table[..., : model.level.shape[1]] for table in (meet, miss))
    genes = np.broadcast_to(np.arange(space.options.max())[:, None], (space.options.max(), len(use)))
    allowed = genes < space.options
    allowed &= (use[:, :, len(model.resources) :] <= 1).all(axis=2).T
    if floor is not None:
        allowed &= (space.decode(genes) >= floor).all(axis=2)
    rows = [np.flatnonzero(column) for column in allowed.T]
    return Offers(
        [(Parts(use[i, own][:, tracked], meet[i, own], miss[i, own]), own) for i, own in enumerate(rows)]
    )


class MixedOffers:
    def __init__(self, model: Model, floor: np.ndarray | None, weight_counts: bool) -> None:
        self.model, self.weight_counts = model, weight_counts
        self.space: MixedSpace = jax.device_get(model.space)
        self.floor = np.zeros(self.space.cap.shape, int) if floor is None else floor
        tracked, self.limit = tracked_limits(model)
        self.use = np.asarray(model.amounts.use)[tracked]
        self.listed: list[Any] = [self._listed(i, budget) for i, budget in enumerate(self._budgets())]
        self.unlisted = [i for i, rows in enumerate(self.listed) if rows is None]

    def _budgets(self) -> list[Budget]:
        space, fixed, count = self.space, self.use[..., 0], np.arange(1, self.use.shape[3])
        each = (self.use[..., 1:] - fixed[..., None]) // count
        least_each = (
            each.min(axis=(2, 3), initial=UNLIMITED, where=count <= space.cap[..., None]).T % UNLIMITED
        )
        fixed, most = fixed.sum(axis=2).T, self.use.max(axis=3).sum(axis=2, dtype=float).T
        least = fixed + least_each * space.least[:, None]
        room = self.limit - (least.sum(axis=0) - least)
        others_most = np.minimum((most.sum(axis=0) - most) * (1 + 1e-9) + 1, UNLIMITED).astype(np.int64)
        overfills = (fixed + least_each * (space.most[:, None] + 1) <= room).all(axis=1)
        return [
            Budget(
                self.use[:, i],
                room[i],
                harmless_use(self.limit, others_most[i], self.weight_counts),
                row,
                overfills[i],
            )
            for i, row in enumerate(self.floor)
        ]

    def _listed(self, i: int, budget: Budget) -> np.ndarray | None:
        is_long = self.space.by_total[i].sum() > _QUICKER_TO_LIST
        if is_long and (rows := undominated_mixtures(self.model, self.space, i, budget)) is not None:
            return rows
        most = affordable_compositions(self.model.equipment)
        return self.space.compositions(i, most, budget.floor, budget.use, budget.room)

    def gather(self, target_loss: float | None, expansions: int, watch: Watch) -> Offers:
        model, rows = self.model, list(self.listed)
        for done, i in enumerate(self.unlisted, 1):
            catalogue = Catalogue(
                model, self.space, i, self.use[:, i], self.limit, self.floor[i], self.weight_counts
            )
            until = watch.seconds * _POOL_TIME * done / len(self.unlisted)
            rows[i] = good_compositions(catalogue, target_loss, expansions, watch, until)
        real = []
        for i, (tails, lacks_spares) in enumerate(listed_holdings(model.equipment, rows)):
            counts, both = rows[i][~lacks_spares], tails[~lacks_spares]
            real.append((Parts(amounts_of(self.use[:, i], counts), both[:, 0], both[:, 1]), counts))
        if not self.unlisted:
            return Offers(real)
        return Offers(
            real, [self._optimistic(i) if i in self.unlisted else offer for i, offer in enumerate(real)]
        )

    def _optimistic(self, i: int) -> Offer:
        """For a range of budgets: no demand past the most capacity that the money buys is ever met, and
        the others are missed at least when every unit delivers nothing."""
        model, real = self.model, np.asarray(self.model.probability)[i].any(axis=1)
        capacity, level = np.asarray(model.state_capacity)[i][real], np.asarray(model.level)[i]
        chance, cost = np.asarray(model.probability)[i][real], self.use[0, i][real]
        fixed, cost, installed = cost[:, 0].sum(), cost - cost[:, :1], model.installed[i][real]
        count = np.arange(1, cost.shape[1])
        price = np.min(
            cost[:, 1:] / count, axis=1, initial=np.inf, where=count <= self.space.cap[i][real, None]
        )
        budgets = np.unique(np.linspace(0, float(cost.max(axis=1).sum()), _BUDGETS).astype(np.int64))
        top = capacity.max(axis=1)
        most = np.full(len(budgets), top.max() * self.space.most[i])
        if price.min() > 0:
            most[:-1] = np.minimum(most[:-1], budgets[1:] * (top / price).max())
        all_down = (chance * (capacity == 0)).sum(axis=1).min() ** (self.space.most[i] + installed.sum())
        # Units that stand idle do not fail.
        all_down *= (1 - 1e-9) * (not self.space.alone[i])
        miss = np.where(level > (most[:, None] + installed @ top) * (1 + 1e-9), 1.0, all_down * (level > 0))
        use = np.zeros((len(budgets), len(self.limit)), np.int64)
        use[:, 0] = fixed + budgets
        return Parts(use, 1 - miss, miss), budgets

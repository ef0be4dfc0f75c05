"""Good compositions of a subsystem that has too many to list, by Pareto local search.

It starts from every single-type option, so mixing never ends worse than not mixing.
"""

from typing import NamedTuple

import numpy as np

from msrap_jax.exact.parts import DEAD, cost_then_weight, loss_of
from msrap_jax.kernel.holdings import listed_holdings
from msrap_jax.kernel.mixed_space import MixedSpace, amounts_of
from msrap_jax.kernel.model import Model
from msrap_jax.pareto.dominance import nondominated
from msrap_jax.pareto.front import spread
from msrap_jax.problem.design import distinct_rows
from msrap_jax.problem.watch import Watch

_A_ROUND = 8
_NEAR_TARGET = 24
_MOST_KEPT = 4000


class Catalogue(NamedTuple):
    model: Model
    space: MixedSpace
    """On the host."""
    subsystem: int
    use: np.ndarray
    """[resource, type, count]"""
    limit: np.ndarray
    floor: np.ndarray
    weight_counts: bool

    def allowed(self, counts: np.ndarray) -> np.ndarray:
        space, i, total = self.space, self.subsystem, counts.sum(axis=1)
        fits = ((counts >= self.floor) & (counts <= space.cap[i])).all(axis=1)
        fits &= (total >= space.least[i]) & (total <= space.most[i])
        fits &= (total == counts.max(axis=1)) | (not space.alone[i])
        fits[fits] = (amounts_of(self.use, counts[fits]) <= self.limit).all(axis=1)
        return fits

    def scored(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows that have their spares, and the loss of each."""
        only_own = [counts if i == self.subsystem else counts[:0] for i in range(len(self.space.least))]
        tails, lacks_spares = listed_holdings(self.model.equipment, only_own)[self.subsystem]
        # Inside a block it is not known which thresholds will matter.
        share = np.full(tails.shape[2], 1 / tails.shape[2]) if self.model.structure else self.model.share
        return counts[~lacks_spares], loss_of(*(tails[~lacks_spares] @ np.asarray(share)).T)

    def best(self, counts: np.ndarray, loss: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The non-dominated rows, by rising cost."""
        use = amounts_of(self.use, counts)
        matters = self.use.max(axis=2).sum(axis=1) * len(self.space.least) > self.limit
        matters[:2] = False, matters[1] or self.weight_counts
        kept = nondominated([cost_then_weight(use), np.minimum(loss, DEAD), *use.T[matters]])
        kept = kept[np.lexsort((loss[kept], use[kept, 0]))]
        return counts[kept], loss[kept]


def _moves(types: int) -> np.ndarray:
    """No unit, or one of each type."""
    return np.eye(types + 1, types, -1, dtype=np.int32)


def good_compositions(
    catalogue: Catalogue, target_loss: float | None, expansions: int, watch: Watch, until: float
) -> np.ndarray:
    seeds = _seeds(catalogue)
    counts, loss = catalogue.best(*catalogue.scored(seeds))
    moves = _moves(seeds.shape[1])
    expanded: set[bytes] = set()
    with watch.catching_interrupt():
        while len(expanded) < expansions and len(
            chosen := _to_expand(catalogue, counts, loss, target_loss, expanded)
        ):
            if watch.elapsed > until:
                watch.cut_short = True
                break
            parents = counts[chosen]
            expanded |= {row.tobytes() for row in parents}
            children = (parents[:, None, None] - moves[:, None] + moves).reshape(-1, seeds.shape[1])
            children = children[distinct_rows(children)[0]]
            children, their_loss = catalogue.scored(children[catalogue.allowed(children)])
            counts, loss = catalogue.best(
                np.concatenate([counts, children]), np.concatenate([loss, their_loss])
            )
            watch.report("trying mixtures", len(expanded), 0)
    kept = spread(amounts_of(catalogue.use, counts)[:, 0], -np.expm1(-loss), _MOST_KEPT)
    if target_loss is not None:
        kept = np.union1d(kept, _near_target(loss, target_loss))
    return np.concatenate([seeds, counts[kept]])


def _seeds(catalogue: Catalogue) -> np.ndarray:
    """Every count of each type on its own and, for capped types, every count of them all in turn."""
    space, i, floor = catalogue.space, catalogue.subsystem, catalogue.floor
    total, room = np.arange(space.most[i] + 1)[:, None], space.cap[i] - floor
    alone = [total * row for row in np.eye(len(floor), dtype=int)]
    in_turn = []
    each = catalogue.use[:, :, 1] - catalogue.use[:, :, 0]
    for merit in (-np.asarray(catalogue.model.state_capacity[i]).max(axis=1), *each):
        order = np.argsort(merit, kind="stable")
        filled = np.clip(total - (np.cumsum(room[order]) - room[order]), 0, room[order])
        in_turn.append(filled[:, np.argsort(order)])
    seeds = np.unique(np.concatenate(alone + in_turn) + floor, axis=0).astype(np.int32)
    return seeds[catalogue.allowed(seeds)]


def _near_target(loss: np.ndarray, target_loss: float) -> np.ndarray:
    crossing = np.argmax(loss <= max(target_loss, loss.min())) if len(loss) else 0
    return np.arange(max(0, crossing - _NEAR_TARGET), min(len(loss), crossing + _NEAR_TARGET))


def _to_expand(
    catalogue: Catalogue,
    counts: np.ndarray,
    loss: np.ndarray,
    target_loss: float | None,
    expanded: set[bytes],
) -> np.ndarray:
    fresh = np.array([row.tobytes() not in expanded for row in counts], bool)
    if target_loss is not None:
        # No subsystem can be worse than the target, and a lone one need be no better.
        wanted = (loss <= target_loss) & (len(catalogue.space.least) > 1)
        wanted[_near_target(loss, target_loss)] = True
        fresh &= wanted
    rows = np.flatnonzero(fresh)
    return rows[spread(rows, -np.expm1(-loss[rows]), _A_ROUND)]

"""The front of everything that a search has evaluated. It lives on the host, so it has no size cap."""

from typing import Any, NamedTuple

import numpy as np

from msrap_jax.pareto.dominance import TIE, front_indices


class Candidates(NamedTuple):
    """Evaluated designs, in rows. An infeasible design has infinite odds."""

    designs: Any
    cost: Any
    weight: Any
    odds: Any

    def take(self, rows: Any) -> "Candidates":
        return Candidates(*(column[rows] for column in self))


class Archive(NamedTuple):
    front: Candidates
    entries: tuple[tuple[np.ndarray, ...], ...]
    """For each batch that improved the front: the (generation, cost, weight, odds) of what joined."""
    weight_counts: bool

    @classmethod
    def empty(cls, like: Candidates, weight_counts: bool) -> "Archive":
        return cls(like.take(slice(0, 0)), (), weight_counts)

    def merged(self, new: Candidates, first_generation: int, per_generation: int) -> "Archive":
        """The archive after these candidates, which come in generations of equal size."""
        rows = np.flatnonzero(self._might_join(new))
        if not len(rows):
            return self
        pool = Candidates(*map(np.concatenate, zip(self.front, new.take(rows), strict=True)))
        born = np.concatenate([np.full(len(self.front.cost), -1), first_generation + rows // per_generation])
        ever = front_indices(pool.cost, pool.weight, pool.odds, weight_counts=self.weight_counts, born=born)
        pool, born = pool.take(ever), born[ever]
        joined = tuple(column[born >= 0] for column in (born, pool.cost, pool.weight, pool.odds))
        front = pool.take(front_indices(pool.cost, pool.weight, pool.odds, weight_counts=self.weight_counts))
        return self._replace(front=front, entries=(*self.entries, joined) if len(joined[0]) else self.entries)

    def _might_join(self, new: Candidates) -> np.ndarray:
        """A quick look-up that turns away nearly all candidates before the sorting starts."""
        if self.weight_counts or not len(self.front.cost):
            return np.isfinite(new.odds)
        rival = np.searchsorted(self.front.cost, new.cost, side="right")
        odds = np.concatenate([[np.inf], self.front.odds])[rival]
        might = new.odds * (1 - TIE) < odds
        tied = np.flatnonzero(might & (new.odds >= odds * (1 - TIE)))
        rival = rival[tied] - 1
        might[tied] = (new.cost[tied] == self.front.cost[rival]) & (
            new.weight[tied] < self.front.weight[rival]
        )
        return might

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
        return Candidates(
            *(column[rows] if isinstance(rows, slice) else column.take(rows, axis=0) for column in self)
        )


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
        archive, start = self, 0
        while start < len(new.cost):
            # Short steps early in a run, while many candidates still get past the quick look-up.
            generation = first_generation + start // per_generation
            stop = start + per_generation * max(16, generation)
            archive, start = archive._with(new.take(slice(start, stop)), generation, per_generation), stop
        return archive

    def _with(self, new: Candidates, first_generation: int, per_generation: int) -> "Archive":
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
        might = np.isfinite(new.odds)
        rows = np.flatnonzero(might)
        cost, odds = new.cost[rows], new.odds[rows]
        rival = _count_up_to(self.front.cost, cost)
        to_beat = np.concatenate([[np.inf], self.front.odds])[rival]
        joins = odds < to_beat * (1 - TIE)
        tied = np.flatnonzero(~joins & (odds * (1 - TIE) < to_beat))
        rival = rival[tied] - 1
        joins[tied] = (cost[tied] == self.front.cost[rival]) & (
            new.weight[rows[tied]] < self.front.weight[rival]
        )
        might[rows] = joins
        return might


def _count_up_to(rising: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`searchsorted(rising, values, "right")`. Halving all ranges at once is quicker for many values."""
    size = 1 << len(rising).bit_length()
    padded, count = np.append(rising, np.full(size - len(rising), np.inf)), np.zeros(len(values), np.intp)
    while size := size // 2:
        count += size * (padded[size - 1 :].take(count) <= values)
    return count

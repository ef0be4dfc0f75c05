"""The whole distribution of one design's capacity. The kernel only needs it up to the top demand."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from msrap_jax.kernel.lattice import capacity_places
from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import within
from msrap_jax.problem.system import Problem, Subsystem
from msrap_jax.problem.values import scaled


class Distribution(NamedTuple):
    capacity: np.ndarray
    """Rising scaled integers; Python's own if int64 is too small."""
    probability: np.ndarray

    def tails(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """P(G >= level) and P(G < level), each summed from its own end."""
        first = np.searchsorted(self.capacity, levels)
        meet = np.append(np.cumsum(self.probability[::-1])[::-1], 0)
        miss = np.append(0, np.cumsum(self.probability))
        return np.minimum(meet[first], 1), np.minimum(miss[first], 1)

    def shortfall(self, levels: np.ndarray) -> np.ndarray:
        """The mean of max(level - G, 0): the area under the distribution function up to each level."""
        below = np.cumsum(self.probability)
        area = np.append(0, np.cumsum(below[:-1] * np.diff(self.capacity).astype(float)))
        last = np.searchsorted(self.capacity, levels) - 1
        return np.where(last < 0, 0, area[last] + below[last] * (levels - self.capacity[last]).astype(float))


class Capacities(NamedTuple):
    system: Distribution
    subsystems: list[Distribution]
    levels: np.ndarray
    """The problem's demand levels, in its own order and scaled alike."""
    scale: float


def capacities(problem: Problem, units: np.ndarray) -> Capacities:
    places = capacity_places(problem)
    levels = [scaled(step.level, places) for step in problem.demand]
    most = [
        sum(
            int(count) * scaled(max(kind.capacity), places)
            for kind, count in zip(part.types, row, strict=False)
        )
        for part, row in zip(problem.subsystems, units, strict=True)
    ]
    dtype = np.int64 if max(*most, *levels) < 2**62 else object
    # Past both the weakest subsystem's most and the top demand, capacities need not be told apart.
    top = max(min(most), *levels)
    parts = [
        _in_parallel(part, row, places, top, dtype)
        for part, row in zip(problem.subsystems, units, strict=True)
    ]
    return Capacities(reduce(_in_series, parts), parts, np.array(levels, dtype), 10.0**places)


def _collected(capacity: np.ndarray, probability: np.ndarray) -> Distribution:
    distinct, which = np.unique(capacity, return_inverse=True)
    total = np.bincount(which, probability)
    return Distribution(distinct[total > 0], total[total > 0])


def _in_parallel(
    subsystem: Subsystem, counts: np.ndarray, places: int, top: int, dtype: type
) -> Distribution:
    total = Distribution(np.zeros(1, dtype), np.ones(1))
    for kind, count in zip(subsystem.types, counts, strict=False):
        for _ in range(count):
            steps: np.ndarray = np.array([scaled(capacity, places) for capacity, _ in kind.states], dtype)
            chances = [float(chance) for _, chance in kind.states]
            sums = np.minimum(np.add.outer(total.capacity, steps), top)
            total = _collected(sums.ravel(), np.outer(total.probability, chances).ravel())
            with within(f"subsystem {subsystem.name!r}"):
                ceilings.check_ceiling(
                    len(total.capacity),
                    ceilings.UGF_TERMS,
                    "different capacities",
                    "give them fewer decimals",
                )
    return total


def _in_series(one: Distribution, other: Distribution) -> Distribution:
    """The least is one's capacity if the other reaches it, and the other's if one passes it."""
    return _collected(
        np.concatenate([one.capacity, other.capacity]),
        np.concatenate(
            [
                one.probability * other.tails(one.capacity)[0],
                other.probability * one.tails(other.capacity + 1)[0],
            ]
        ),
    )

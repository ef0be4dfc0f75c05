"""The whole distribution of one design's capacity. The kernel only needs it up to the top demand."""

import math
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from msrap_jax.analysis.distribution import Distribution, collected, delivered
from msrap_jax.kernel.lattice import capacity_places
from msrap_jax.problem.system import Problem
from msrap_jax.problem.values import scaled


class Capacities(NamedTuple):
    system: Distribution
    subsystems: list[Distribution]
    levels: np.ndarray
    """The problem's demand levels, in its own order."""
    scale: float
    """All are in the system's unit, times this."""


def capacities(problem: Problem, units: np.ndarray) -> Capacities:
    places = capacity_places(problem)
    levels = [scaled(step.level, places) for step in problem.demand]
    factors = [problem.capacity_factor(part) for part in problem.subsystems]
    most = [
        factor
        * sum(int(n) * scaled(max(kind.capacity), places) for kind, n in zip(part.types, row, strict=False))
        for part, row, factor in zip(problem.subsystems, units, factors, strict=True)
    ]
    # Past both the weakest subsystem's most and the top demand, capacities need not be told apart.
    top = max(math.ceil(min(most)), *levels)
    parts = [
        _in_system_unit(delivered(part, row, problem.peak_of(part), places, math.ceil(top / factor)), factor)
        for part, row, factor in zip(problem.subsystems, units, factors, strict=True)
    ]
    return Capacities(
        _least(parts), parts, np.array(levels, np.int64 if top < 2**62 else object), 10.0**places
    )


def _in_system_unit(own: Distribution, factor: Fraction) -> Distribution:
    return own if factor == 1 else own._replace(capacity=own.capacity.astype(object) * factor)


def _least(parts: list[Distribution]) -> Distribution:
    """It works on ranks, since fractions are slow to sort."""
    values = np.unique(np.concatenate([part.capacity for part in parts]))
    ranked = reduce(
        _lesser, (part._replace(capacity=np.searchsorted(values, part.capacity)) for part in parts)
    )
    return ranked._replace(capacity=values[ranked.capacity])


def _lesser(one: Distribution, other: Distribution) -> Distribution:
    """It is one's capacity if the other reaches that, and the other's if one passes it."""
    chances = (
        one.probability * other.tails(one.capacity)[0],
        other.probability * one.tails(other.capacity, "right")[0],
    )
    return collected(np.concatenate([one.capacity, other.capacity]), np.concatenate(chances))

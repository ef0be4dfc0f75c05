"""Costs, weights and other resources as scaled integers, so that sums and limits are exact."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import warn
from msrap_jax.problem.system import Problem
from msrap_jax.problem.values import decimal_places, scaled

UNLIMITED = 2**62


class ScaledAmounts(NamedTuple):
    """Resources are in the order of `Problem.resources`: cost, weight, then the named ones."""

    use: Any
    """[resource, subsystem, type, count]: what that many units of the type take in all."""
    limit: Any
    """[resource], or `UNLIMITED`."""
    scale: Any
    """[resource]: divide by it to get the user's own units back."""


def scaled_amounts(problem: Problem) -> ScaledAmounts:
    counts = max(subsystem.max_units for subsystem in problem.subsystems) + 1
    shape = (len(problem.resources), *problem.shape, counts)
    ceilings.check_ceiling(
        np.prod(shape, dtype=float), ceilings.TABLE_CELLS, "cells in the price tables", "lower max_units"
    )
    amounts = ScaledAmounts(np.zeros(shape, np.int64), np.full(shape[0], UNLIMITED), np.ones(shape[0]))
    for index, resource in enumerate(problem.resources):
        breaks = _breaks(problem, resource)
        places, exact = _places(problem, resource, breaks)
        for (i, j, start), amount in breaks.items():
            each = scaled(amount, places) if exact else (scaled(amount, places + 1) + 5) // 10
            stop = problem.subsystems[i].type_caps[j] + 1
            amounts.use[index, i, j, start:stop] = each * np.arange(start, stop)
        amounts.scale[index] = float(Decimal(1).scaleb(places))
        if resource in problem.limits:
            amounts.limit[index] = min(scaled(problem.limits[resource], places), UNLIMITED)
    return amounts


def _breaks(problem: Problem, resource: str) -> dict[tuple[int, int, int], Decimal]:
    """The amount per unit by (subsystem, type, the count from which it holds), in rising order."""
    return {
        (i, j, start): kind.use(resource, start)
        for i, subsystem in enumerate(problem.subsystems)
        for j, (kind, cap) in enumerate(zip(subsystem.types, subsystem.type_caps, strict=True))
        for start in (1, *(step.from_units for step in kind.discounts if resource == "cost"))
        if start <= cap
    }


def _places(problem: Problem, resource: str, breaks: dict[tuple[int, int, int], Decimal]) -> tuple[int, bool]:
    """The decimal places to keep, and whether they are all that the user wrote."""
    dearest = [Decimal(0)] * len(problem.subsystems)
    for (i, _, _), amount in breaks.items():
        dearest[i] = max(dearest[i], amount)
    largest = sum((a * s.max_units for a, s in zip(dearest, problem.subsystems, strict=True)), Decimal(0))
    places = decimal_places(breaks.values())
    while scaled(largest, places) >= UNLIMITED // 2:
        places -= 1
    exact = all(amount == Decimal(f"{scaled(amount, places)}e{-places}") for amount in set(breaks.values()))
    if not exact:
        warn(
            f"totals of {resource} would need more than 18 digits, so each {resource} was rounded to the "
            f"nearest 1e{-places}; give fewer digits to keep them exact"
        )
    return places, exact

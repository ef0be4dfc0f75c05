"""Why a problem has no design that works, where simple reasoning can tell."""

from collections.abc import Iterator
from decimal import Decimal

from msrap_jax.problem.system import Problem, Subsystem
from msrap_jax.problem.values import plain

_LEAST = {"cost": "the cheapest design{} costs {}", "weight": "the lightest design{} weighs {}"}


def why_infeasible(problem: Problem) -> str | None:
    """The reasons, or None if each limit can be kept on its own by a design that sometimes works."""
    lowest = min(step.level for step in problem.demand if step.duration)
    reasons = list(_limits_passed(problem, Decimal(0), ""))
    reasons = reasons or [
        f"subsystem {subsystem.name!r} delivers at most {plain(most)}, the lowest demand is {plain(lowest)}"
        for subsystem in problem.subsystems
        if (most := _most_capacity(subsystem)) < lowest
    ]
    reasons = reasons or list(_limits_passed(problem, lowest, " that can meet a demand"))
    return "; ".join(reasons[:5]) + ("; and more" if len(reasons) > 5 else "") or None


def _top_capacities(subsystem: Subsystem) -> list[Decimal]:
    return [max(capacity for capacity, chance in kind.states if chance) for kind in subsystem.types]


def _most_capacity(subsystem: Subsystem) -> Decimal:
    return max(top * cap for top, cap in zip(_top_capacities(subsystem), subsystem.type_caps, strict=True))


def _limits_passed(problem: Problem, capacity: Decimal, qualifier: str) -> Iterator[str]:
    for resource, limit in problem.limits.items():
        least = sum(
            (_least_use(subsystem, resource, capacity) for subsystem in problem.subsystems), Decimal(0)
        )
        if least > limit:
            if resource in _LEAST:
                found = _LEAST[resource].format(qualifier, plain(least))
            else:
                found = f"every design{qualifier} uses at least {plain(least)} of {resource!r}"
            yield f"{found}, the limit is {plain(limit)}"


def _least_use(subsystem: Subsystem, resource: str, capacity: Decimal) -> Decimal:
    """The least that the subsystem can use while still able to deliver this capacity."""
    return min(
        count * kind.use(resource, count)
        for kind, top, cap in zip(
            subsystem.types, _top_capacities(subsystem), subsystem.type_caps, strict=True
        )
        for count in range(subsystem.min_units, cap + 1)
        if count * top >= capacity
    )

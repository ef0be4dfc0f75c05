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
        if (most := _most_capacity(subsystem, problem.mixing)) < lowest
    ]
    if not problem.mixing:
        reasons = reasons or list(_limits_passed(problem, lowest, " that can meet a demand"))
    return "; ".join(reasons[:5]) + ("; and more" if len(reasons) > 5 else "") or None


def _top_capacities(subsystem: Subsystem) -> list[Decimal]:
    return [max(capacity for capacity, chance in kind.states if chance) for kind in subsystem.types]


def _most_capacity(subsystem: Subsystem, mixing: bool) -> Decimal:
    kinds = list(zip(_top_capacities(subsystem), subsystem.type_caps, strict=True))
    if mixing:
        return sum(
            sorted((top for top, cap in kinds for _ in range(cap)), reverse=True)[: subsystem.max_units],
            Decimal(0),
        )
    return max(top * cap for top, cap in kinds if cap >= subsystem.min_units)


def _limits_passed(problem: Problem, capacity: Decimal, qualifier: str) -> Iterator[str]:
    least_use = _least_mixed_use if problem.mixing else _least_use
    for resource, limit in problem.limits.items():
        least = sum(
            (least_use(subsystem, resource, capacity) for subsystem in problem.subsystems), Decimal(0)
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


def _least_mixed_use(subsystem: Subsystem, resource: str, _: Decimal) -> Decimal:
    """The least that any mixture can use. Counts past `min_units` are tried too, as discounts can pay."""
    needed = subsystem.min_units
    least = {0: Decimal(0)}
    for kind, cap in zip(subsystem.types, subsystem.type_caps, strict=True):
        for held, used in list(least.items()):
            for count in range(1, min(cap, subsystem.max_units - held) + 1) if held < needed else ():
                total = used + count * kind.use(resource, count)
                least[held + count] = min(total, least.get(held + count, total))
    return min(used for held, used in least.items() if held >= needed)

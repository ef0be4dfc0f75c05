"""What may be bought for each subsystem, beside what is installed."""

from copy import copy
from decimal import Decimal, localcontext
from typing import TYPE_CHECKING, Any, NamedTuple

from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import Faults
from msrap_jax.problem.subsystem import Subsystem
from msrap_jax.problem.values import EXACT, assign

if TYPE_CHECKING:
    from msrap_jax.problem.system import Problem


class Range(NamedTuple):
    """Counts of units bought."""

    least: int
    most: int
    caps: tuple[int, ...]
    """The most of each type."""
    mixes: bool
    """Whether they may be of several types."""

    @property
    def reachable(self) -> int:
        """The most that the types' own caps allow."""
        return min(self.most, (sum if self.mixes else max)(self.caps))


def declared_range(part: Subsystem, mixing: bool) -> Range:
    """By `min_units` and `max_units` alone."""
    there = sum(part.installed)
    most = part.most_units - there
    caps = tuple(
        0 if part.is_chain and there and not own else min(cap - own, most)
        for cap, own in zip(part.type_caps, part.installed, strict=True)
    )
    return Range(max(part.min_units - there, 0), most, caps, mixing and not part.is_chain)


def ranges_of(problem: "Problem") -> tuple[Range, ...]:
    """Where `max_units` is left out, no more is offered than the limits leave room for."""
    ranges = [declared_range(part, problem.mixing) for part in problem.subsystems]
    if not (open_ := [i for i, part in enumerate(problem.subsystems) if part.max_units is None]):
        return tuple(ranges)
    with localcontext(EXACT):
        for resource, limit in problem.limits.items():
            least = [_least_each(problem, resource, i) for i in range(len(ranges))]
            slack = limit - sum(problem.installed_use(resource, i) for i in range(len(ranges)))
            slack -= sum(own.least * min(each) for own, each in zip(ranges, least, strict=True))
            for i in open_:
                room = slack + ranges[i].least * min(least[i])
                ranges[i] = _within(problem, resource, i, ranges[i], room, min(least[i]))
    unbounded = [
        i for i in open_ if ranges[i].reachable + sum(problem.subsystems[i].installed) >= ceilings.UNITS
    ]
    _refuse_unbounded(problem, unbounded)
    return tuple(own._replace(most=own.reachable) if i in open_ else own for i, own in enumerate(ranges))


def _least_each(problem: "Problem", resource: str, i: int) -> list[Decimal]:
    """[type]: the least that one more unit of it can take."""
    return [min(problem.breaks(resource, i, j).values()) for j in range(len(problem.subsystems[i].types))]


def _within(problem: "Problem", resource: str, i: int, own: Range, room: Decimal, least: Decimal) -> Range:
    """The fewest units stay on offer even where they do not fit, so that there is a design to score."""
    fewest = max(own.least, 1)

    def most_of(j: int, cap: int) -> int:
        breaks = problem.breaks(resource, i, j)
        fitting = [
            count
            for (start, each), stop in zip(breaks.items(), [*list(breaks)[1:], cap + 1], strict=True)
            if (count := min(stop - 1, cap, int(room // each) if each else cap)) >= start
        ]
        return min(cap, max([fewest, *fitting]))

    most = max(fewest, int(room // least)) if least else own.most
    return own._replace(most=min(most, own.most), caps=tuple(map(most_of, range(len(own.caps)), own.caps)))


def _refuse_unbounded(problem: "Problem", unbounded: list[int]) -> None:
    faults = Faults()
    cause = (
        f"max_units is missing, and no limit keeps it under {ceilings.UNITS:,}; "
        "give the most units that a subsystem may hold, in the file or with --max-units"
    )
    for i in unbounded:
        is_general = len(unbounded) == len(problem.subsystems) > 1
        faults.add(cause if is_general else f"subsystem {problem.subsystems[i].name!r}: {cause}")
    faults.raise_any()


def covering(problem: "Problem", units: Any) -> "Problem":
    """The problem with room for this design, where only the limits left it none. It is then infeasible."""
    ranges = list(problem.ranges)
    for i, (part, own, row) in enumerate(zip(problem.subsystems, ranges, units, strict=True)):
        bought = [int(count) - there for count, there in zip(row, part.installed, strict=False)]
        ranges[i] = own._replace(most=max(own.most, sum(bought)), caps=tuple(map(max, own.caps, bought)))
    if tuple(ranges) == problem.ranges:
        return problem
    widened = copy(problem)
    assign(widened, ranges=tuple(ranges))
    return widened

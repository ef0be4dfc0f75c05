"""The capacities that units in parallel can add up to, found in exact integer arithmetic.

Which sums can occur does not depend on the probabilities, so it is settled here, once, on the host.
The grids are sparse: nine-decimal capacities take no more room than whole ones.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import fault, within
from msrap_jax.problem.system import Problem
from msrap_jax.problem.values import decimal_places, scaled

Grid = tuple[int, ...]

_FEWEST_TO_SHIFT, _CELLS_A_TERM = 16, 16


class Lattice(NamedTuple):
    """The support of every UGF, padded to one size. The last real term stands for the top demand or more."""

    without: Any
    """[subsystem, type, state, term]: the first term that reaches this one with that state's help."""
    level_term: Any
    """[subsystem, type, level]: the first term that meets a demand level."""
    state_cell: Any
    """[subsystem, type, state]: its capacity in cells of an evenly spaced grid, for a mixed subsystem."""
    level_cell: Any
    """[subsystem, level]: the same for each demand level, rounded up; or -1, if the subsystem has no grid."""


class Survey(NamedTuple):
    """Capacities here are whole numbers: the user's own, times 10**places."""

    places: int
    steps: list[list[Grid]]
    """[subsystem][type]: each state's capacity."""
    grids: list[list[Grid]]
    levels: list[int]
    """The system's demand, lowest first. Levels that no design can tell apart are merged."""
    share: np.ndarray
    thresholds: list[list[int]]
    """[subsystem][level]: the least capacity, in its own unit, that meets the level."""

    @property
    def states(self) -> int:
        return max(len(kind) for row in self.steps for kind in row)


def reachable(steps: Iterable[int], units: int, top: int, start: Grid = (0,)) -> Grid:
    """Every sum of a start and at most `units` steps that is under `top`, and `top` itself."""
    sums, newest = set(start), set(start)
    distinct = set(steps)
    for _ in range(units):
        grown: set[int] = set()
        for step in distinct:
            grown |= {total + step for total in newest if total + step < top} - sums
            if len(sums) + len(grown) > ceilings.UGF_TERMS:
                raise fault(
                    f"its units add up to more than {ceilings.UGF_TERMS:,} different capacities (UGF terms); "
                    "give the capacities fewer decimals, or lower max_units"
                )
        if not grown:
            break
        sums |= grown
        newest = grown
    return tuple(sorted(sums | {top}))


def first_reaching(grid: Grid, wanted: Iterable[int]) -> list[int]:
    return [bisect_left(grid, capacity) for capacity in wanted]


def capacity_places(problem: Problem) -> int:
    capacities = [c for subsystem in problem.subsystems for kind in subsystem.types for c in kind.capacity]
    return decimal_places([*capacities, *(step.level for step in problem.demand)])


def survey_of(problem: Problem) -> Survey:
    places = capacity_places(problem)
    time_places = decimal_places(step.duration for step in problem.demand)
    scaled_time = cache(partial(scaled, places=time_places))
    curve = [(scaled(level, places), scaled_time(time)) for level, time in problem.demand if time]
    top = max(level for level, _ in curve)
    steps = [
        [tuple(scaled(capacity, places) for capacity, _ in kind.states) for kind in subsystem.types]
        for subsystem in problem.subsystems
    ]
    factors = [problem.capacity_factor(part) for part in problem.subsystems]
    # The spare rule is judged at the peak, even one that lasts no time.
    tops = [
        math.ceil((top if part.spare is None else scaled(problem.peak, places)) / factor)
        for part, factor in zip(problem.subsystems, factors, strict=True)
    ]
    grids = _grids(problem, steps, tops)
    delivered = {
        min(total * factor.numerator // factor.denominator, top)
        for grid, factor in {(grid, own) for row, own in zip(grids, factors, strict=True) for grid in row}
        for total in grid
    }
    levels, share = _merged_levels(curve, sorted(delivered))
    ceilings.check_ceiling(
        problem.shape[0] * problem.shape[1] * len(levels),
        ceilings.TABLE_CELLS,
        "pairs of a type and a distinct demand level",
        "group the demand into fewer levels",
    )
    in_own_unit = cache(lambda factor: [-(-own * factor.denominator // factor.numerator) for own in levels])
    return Survey(places, steps, grids, levels, share, [in_own_unit(factor) for factor in factors])


def build_lattice(problem: Problem, survey: Survey) -> Lattice:
    terms, columns = max(len(grid) for row in survey.grids for grid in row), len(survey.thresholds[0])
    lattice = Lattice(
        np.zeros((*problem.shape, survey.states, terms), np.int32),
        np.zeros((*problem.shape, columns), np.int32),
        np.zeros((*problem.shape, survey.states), np.int32),
        np.full((problem.shape[0], columns), -1, np.int32),
    )
    for i, (steps, grids, levels) in enumerate(
        zip(survey.steps, survey.grids, survey.thresholds, strict=True)
    ):
        for j, (kind, grid) in enumerate(zip(steps, grids, strict=True)):
            lattice.level_term[i, j] = first_reaching(grid, levels)
            for k, step in enumerate(kind):
                lattice.without[i, j, k, : len(grid)] = first_reaching(grid, (total - step for total in grid))
        top = levels[-1]
        if problem.ranges[i].mixes and (spacing := _even_spacing(steps, top, len(grids[0]))):
            lattice.level_cell[i] = [-(-level // spacing) for level in levels]
            for j, kind in enumerate(steps):
                lattice.state_cell[i, j, : len(kind)] = [-(-min(step, top) // spacing) for step in kind]
    return lattice


def _even_spacing(steps: Sequence[Grid], top: int, terms: int) -> int | None:
    """On an evenly spaced grid a unit is added by shifting, which is worth some cells that cannot occur."""
    spacing = math.gcd(*(step for kind in steps for step in kind if step < top))
    return spacing if terms > _FEWEST_TO_SHIFT and top <= _CELLS_A_TERM * terms * spacing else None


def _grids(problem: Problem, steps: Sequence[Sequence[Grid]], tops: Sequence[int]) -> list[list[Grid]]:
    slots = problem.shape[0] * problem.shape[1] * max(len(kind) for row in steps for kind in row)
    grid_of, grids = cache(reachable), []
    for part, allowed, row, top in zip(problem.subsystems, problem.ranges, steps, tops, strict=True):
        with within(f"subsystem {part.name!r}"):
            start: Grid = (0,)
            for kind, count in zip(row, part.installed, strict=True):
                start = grid_of(kind, count, top, start) if count else start
            # Types that can be held together share one grid.
            if allowed.mixes:
                own = [grid_of(tuple(chain(*row)), allowed.reachable, top, start)] * len(row)
            else:
                own = [grid_of(kind, cap, top, start) for kind, cap in zip(row, allowed.caps, strict=True)]
                own = [tuple(sorted(set(chain(*own))))] * len(row) if any(part.installed) else own
            ceilings.check_ceiling(
                slots * max(map(len, own)),
                ceilings.TABLE_CELLS,
                "UGF cells are needed once every type is padded to this one's terms",
                "give the capacities fewer decimals, or lower max_units",
            )
        grids.append(own)
    return grids


def _merged_levels(curve: list[tuple[int, int]], capacities: list[int]) -> tuple[list[int], np.ndarray]:
    """Levels with no reachable capacity between them are met together, so they become one."""
    time_at: dict[int, int] = defaultdict(int)
    for level, time in curve:
        time_at[capacities[bisect_left(capacities, level)]] += time
    levels, total = sorted(time_at), sum(time_at.values())
    return levels, np.array([float(Fraction(time_at[level], total)) for level in levels])

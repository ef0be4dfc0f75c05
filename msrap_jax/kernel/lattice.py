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

    capacity: Any
    """[subsystem, type, term], rising. With mixing, a subsystem's types all have the same."""
    without: Any
    """[subsystem, type, state, term]: the first term that reaches this one with that state's help."""
    level_term: Any
    """[subsystem, type, level]: the first term that meets a demand level."""
    state_cell: Any
    """[subsystem, type, state]: its capacity in cells of an evenly spaced grid, for a mixed subsystem."""
    level_cell: Any
    """[subsystem, level]: the same for each demand level, rounded up; or -1, if the subsystem has no grid."""


def reachable(steps: Iterable[int], units: int, top: int) -> Grid:
    """Every sum of at most `units` steps that is under `top`, and `top` itself."""
    sums, newest = {0}, {0}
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


def build_lattice(problem: Problem) -> tuple[Lattice, np.ndarray, np.ndarray]:
    """The lattice, the demand levels from lowest to highest, and each one's share of the time."""
    places = capacity_places(problem)
    time_places = decimal_places(step.duration for step in problem.demand)
    scaled_time = cache(partial(scaled, places=time_places))
    curve = [(scaled(level, places), scaled_time(time)) for level, time in problem.demand if time]
    top = max(level for level, _ in curve)
    steps = [
        [tuple(scaled(capacity, places) for capacity, _ in kind.states) for kind in subsystem.types]
        for subsystem in problem.subsystems
    ]
    states = max(len(kind) for row in steps for kind in row)
    grids = _grids(problem, steps, top, slots=problem.shape[0] * problem.shape[1] * states)
    levels, share = _merged_levels(curve, {grid for row in grids for grid in row})
    terms = max(len(grid) for row in grids for grid in row)
    ceilings.check_ceiling(
        problem.shape[0] * problem.shape[1] * len(levels),
        ceilings.TABLE_CELLS,
        "pairs of a type and a distinct demand level",
        "group the demand into fewer levels",
    )
    lattice = Lattice(
        np.full((*problem.shape, terms), top / 10**places),
        np.zeros((*problem.shape, states, terms), np.int32),
        np.zeros((*problem.shape, len(levels)), np.int32),
        np.zeros((*problem.shape, states), np.int32),
        np.full((problem.shape[0], len(levels)), -1, np.int32),
    )
    for i, (step_row, grid_row) in enumerate(zip(steps, grids, strict=True)):
        for j, (kind, grid) in enumerate(zip(step_row, grid_row, strict=True)):
            lattice.capacity[i, j, : len(grid)] = [total / 10**places for total in grid]
            lattice.level_term[i, j] = first_reaching(grid, levels)
            for k, step in enumerate(kind):
                lattice.without[i, j, k, : len(grid)] = first_reaching(grid, (total - step for total in grid))
        if problem.mixing and (spacing := _even_spacing(step_row, top, len(grid_row[0]))):
            lattice.level_cell[i] = [-(-level // spacing) for level in levels]
            for j, kind in enumerate(step_row):
                lattice.state_cell[i, j, : len(kind)] = [-(-min(step, top) // spacing) for step in kind]
    return lattice, np.array([level / 10**places for level in levels]), share


def _even_spacing(steps: Sequence[Grid], top: int, terms: int) -> int | None:
    """On an evenly spaced grid a unit is added by shifting, which is worth some cells that cannot occur."""
    spacing = math.gcd(*(step for kind in steps for step in kind if step < top))
    return spacing if terms > _FEWEST_TO_SHIFT and top <= _CELLS_A_TERM * terms * spacing else None


def _grids(problem: Problem, steps: Sequence[Sequence[Grid]], top: int, slots: int) -> list[list[Grid]]:
    grid_of = cache(reachable)
    grids = []
    for subsystem, row in zip(problem.subsystems, steps, strict=True):
        caps = subsystem.type_caps
        if problem.mixing:
            # Any unit may follow any other, so the types share one grid.
            every_step = tuple(step for kind in row for step in kind)
            row, caps = [every_step] * len(row), (min(subsystem.max_units, sum(caps)),) * len(row)
        with within(f"subsystem {subsystem.name!r}"):
            grids.append([grid_of(kind, cap, top) for kind, cap in zip(row, caps, strict=True)])
            ceilings.check_ceiling(
                slots * max(map(len, grids[-1])),
                ceilings.TABLE_CELLS,
                "UGF cells are needed once every type is padded to this one's terms",
                "give the capacities fewer decimals, or lower max_units",
            )
    return grids


def _merged_levels(curve: list[tuple[int, int]], grids: set[Grid]) -> tuple[list[int], np.ndarray]:
    """Levels with no reachable capacity between them are met together, so they become one."""
    capacities = sorted(set().union(*grids))
    time_at: dict[int, int] = defaultdict(int)
    for level, time in curve:
        time_at[capacities[bisect_left(capacities, level)]] += time
    levels, total = sorted(time_at), sum(time_at.values())
    return levels, np.array([float(Fraction(time_at[level], total)) for level in levels])

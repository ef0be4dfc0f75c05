"""Where one design's downtime comes from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from msrap_jax.analysis.capacity import capacities
from msrap_jax.analysis.upgrades import importances
from msrap_jax.kernel.designs import encode
from msrap_jax.kernel.model import Model, build
from msrap_jax.pareto.front import Front, scored_units
from msrap_jax.problem.design import Design, design_units
from msrap_jax.problem.system import Problem
from msrap_jax.problem.times import HOURS_A_YEAR


class Importance(NamedTuple):
    subsystem: str
    type: str
    units: int
    birnbaum: float
    """The slope of availability as chance moves from the type's worst state to its best."""
    potential: float
    """The slope as all its lesser states shrink in proportion: to first order, a perfect type's gain."""


class NextUnit(NamedTuple):
    subsystem: str
    type: str
    extra_cost: float
    """It can be 0 or less, at a price break."""
    gain: float
    availability: float
    unavailability: float
    feasible: bool


@dataclass(frozen=True, eq=False)
class Explanation:
    problem: Problem
    design: Front
    capacity: np.ndarray
    """What the system can deliver, rising."""
    capacity_probability: np.ndarray
    expected_capacity: float
    level: np.ndarray
    """The distinct demand levels, rising."""
    level_duration: np.ndarray
    level_availability: np.ndarray
    level_unavailability: np.ndarray
    expected_unserved_demand: float
    """The mean shortfall at a random moment."""
    unserved_over_curve: float
    """The shortfall summed over the demand curve: MWh, if levels are MW and durations hours."""
    lost_load_over_curve: float
    """The time short of demand, in the curve's own unit of duration."""
    lost_load_hours_a_year: float
    downtime_share: dict[str, float]
    """By subsystem. Each level's downtime is split in proportion to their chances of falling short."""
    importance: list[Importance]
    """The types in use, by falling potential."""
    next_units: list[NextUnit]
    """Every unit that can be added: those within the limits first, by falling gain for the money."""

    @property
    def best_next_unit(self) -> NextUnit | None:
        return next((unit for unit in self.next_units if unit.feasible and unit.gain > 0), None)


def explain(problem: Problem, design: Design) -> Explanation:
    """Take one design apart.

    >>> import msrap_jax as mj
    >>> mj.explain(mj.load("taboada"), "S1=2xB S2=1xA S3=3xE").best_next_unit[:3]
    ('S1', 'B', 60.0)
    """
    model = build(problem, tabulate_mixtures=False)
    units = design_units(problem, design)
    point, found = scored_units(model, units[None]), capacities(problem, units)
    levels, which = np.unique(found.levels, return_inverse=True)
    duration = np.bincount(which, [float(step.duration) for step in problem.demand])
    meet, miss = found.system.tails(levels)
    unserved = float(duration @ found.system.shortfall(levels)) / found.scale
    shares = downtime_shares(np.array([part.tails(levels)[1] for part in found.subsystems]), miss * duration)
    capacity = found.system.capacity.astype(float) / found.scale
    return Explanation(
        problem=problem,
        design=point,
        capacity=capacity,
        capacity_probability=found.system.probability,
        expected_capacity=float(capacity @ found.system.probability),
        level=levels.astype(float) / found.scale,
        level_duration=duration,
        level_availability=meet,
        level_unavailability=miss,
        expected_unserved_demand=unserved / float(duration.sum()),
        unserved_over_curve=unserved,
        lost_load_over_curve=float(point.unavailability[0] * duration.sum()),
        lost_load_hours_a_year=float(point.unavailability[0] * HOURS_A_YEAR),
        downtime_share={
            part.name: float(share) for part, share in zip(problem.subsystems, shares, strict=True)
        },
        importance=_importance(problem, model, point),
        next_units=_next_units(problem, model, point),
    )


def downtime_shares(miss: np.ndarray, downtime: np.ndarray) -> np.ndarray:
    """[subsystem] from each one's `miss[subsystem, level]` and the system's `downtime[level]`."""
    blame = (miss / np.maximum(miss.sum(axis=0), 1e-320)) @ downtime
    return blame / (blame.sum() or 1)


def _names(problem: Problem, i: int, j: int) -> tuple[str, str]:
    return problem.subsystems[i].name, problem.subsystems[i].types[j].name


def _importance(problem: Problem, model: Model, point: Front) -> list[Importance]:
    units = point.units[0]
    birnbaum, potential = importances(problem, model, encode(model, units), float(point.availability[0]))
    entries = [
        Importance(*_names(problem, i, j), int(units[i, j]), float(birnbaum[i, j]), float(potential[i, j]))
        for i, j in np.argwhere(units)
    ]
    return sorted(entries, key=lambda entry: -entry.potential)


def _next_units(problem: Problem, model: Model, point: Front) -> list[NextUnit]:
    units = point.units[0]
    places = [
        (i, j)
        for i, (subsystem, row) in enumerate(zip(problem.subsystems, units, strict=True))
        for j, cap in enumerate(subsystem.type_caps)
        if row.sum() < subsystem.max_units and row[j] < cap and (problem.mixing or row[j] == row.sum())
    ]
    entries = []
    for start in range(0, len(places), 256):
        some = places[start : start + 256]
        larger = np.repeat(units[None], len(some), axis=0)
        larger[(np.arange(len(some)), *np.transpose(some))] += 1
        scores = scored_units(model, larger)
        gains = np.maximum(point.gain_to(scores), 0)
        for row, (i, j) in enumerate(some):
            kind, held = problem.subsystems[i].types[j], int(units[i, j])
            extra = float((held + 1) * kind.price(held + 1) - held * kind.price(held))
            chances = float(gains[row]), float(scores.availability[row]), float(scores.unavailability[row])
            entries.append(NextUnit(*_names(problem, i, j), extra, *chances, bool(scores.feasible[row])))
    return sorted(entries, key=lambda unit: (not unit.feasible, -unit.gain / max(unit.extra_cost, 1e-300)))

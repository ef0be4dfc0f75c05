"""How often the system falls from meeting the demand to not meeting it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from msrap_jax.analysis.distribution import STEP, delivered
from msrap_jax.kernel.survey import Survey, survey_of
from msrap_jax.kernel.ugf import either_misses
from msrap_jax.kernel.wiring import run_on_host
from msrap_jax.problem.component import ComponentType
from msrap_jax.problem.design import distinct_rows
from msrap_jax.problem.diagrams import ALWAYS, NEVER
from msrap_jax.problem.subsystem import Subsystem
from msrap_jax.problem.system import Problem
from msrap_jax.problem.times import HOURS_A_YEAR, HOURS_IN

_CELLS_AT_ONCE = 2_000_000


def _lacks(part: Subsystem, kind: ComponentType) -> str | None:
    if kind.mtbf is None and kind.rates is None:
        return "has no mtbf and mttr, or rates"
    return (
        "has a common cause and more than two states" if part.common_cause and len(kind.states) > 2 else None
    )


def why_no_outages(problem: Problem, units: np.ndarray) -> str | None:
    for i, j in np.argwhere(units).tolist():
        part = problem.subsystems[i]
        if lack := _lacks(part, part.types[j]):
            return f"type {part.types[j].name!r} in {part.name!r} {lack}"
    return None


def have_outages(problem: Problem, units: np.ndarray) -> np.ndarray:
    """[design]: whether its outages can be counted."""
    lacking = np.zeros(problem.shape, bool)
    for i, part in enumerate(problem.subsystems):
        lacking[i, : len(part.types)] = [_lacks(part, kind) is not None for kind in part.types]
    return np.asarray(~(lacking & (units > 0)).any(axis=(1, 2)))


def outages_a_year(problem: Problem, units: np.ndarray) -> np.ndarray:
    """[design] from `units[design, subsystem, type]`, for designs that `have_outages`."""
    survey = survey_of(problem)
    holdings = []
    for i, (part, levels) in enumerate(zip(problem.subsystems, survey.thresholds, strict=True)):
        first, which = distinct_rows(units[:, i])
        held = (
            delivered(part, row, problem.peak_of(part), survey.places, levels[-1], True)
            for row in units[first, i]
        )
        holdings.append(
            (np.array([_agreeing(*own.tails(np.array(levels, own.capacity.dtype))) for own in held]), which)
        )
    batch = max(1, _CELLS_AT_ONCE // (survey.wiring.slots if survey.wiring else len(survey.share)))
    falls = [
        _agreeing(*_system(survey, (tails[which[start : start + batch]] for tails, which in holdings)))[
            1
        ].imag
        for start in range(0, len(units), batch)
    ]
    rate = np.maximum(np.concatenate(falls), 0) @ survey.share / STEP
    return rate * float(HOURS_A_YEAR / HOURS_IN[problem.time_unit])


def _system(survey: Survey, subsystems: Iterable[np.ndarray]) -> tuple[Any, Any]:
    """[design, level] from each subsystem's `[design, 2, column]`."""
    meet: Any = 1
    miss: Any = 0
    if survey.wiring is None:
        for own in subsystems:
            meet, miss = meet * own[:, 0], either_misses(miss, own[:, 1])
        return meet, miss
    tails = list(subsystems)
    meet, miss = np.zeros((2, survey.wiring.slots, len(tails[0])), complex)
    meet[ALWAYS] = miss[NEVER] = 1
    for i, slots in survey.wiring.columns.items():
        meet[slots], miss[slots] = tails[i][:, :, : len(slots)].transpose(1, 2, 0)
    run_on_host(survey.wiring.rounds, meet, miss)
    return meet[survey.outputs].T, miss[survey.outputs].T


def _agreeing(meet: np.ndarray, miss: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The smaller tail has the more accurate rate."""
    falls = 1j * np.where(miss.real < 0.5, miss.imag, -meet.imag)
    return meet.real - falls, miss.real + falls


def mean_outage_hours(unavailability: float, outages: float) -> float | None:
    return float(unavailability * HOURS_A_YEAR / outages) if outages else None

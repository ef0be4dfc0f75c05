"""Picks a solver and returns a `Result`."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import jax
import numpy as np

from msrap_jax.kernel.model import Model, build
from msrap_jax.pareto.front import Front, scored
from msrap_jax.problem.design import Design, design_units
from msrap_jax.problem.diagnosis import why_infeasible
from msrap_jax.problem.faults import fault
from msrap_jax.problem.system import Problem
from msrap_jax.problem.values import decimal, whole
from msrap_jax.problem.watch import Progress, Watch
from msrap_jax.result import Interrupted, Result
from msrap_jax.search.algorithms import Algorithm, configured
from msrap_jax.search.driver import Run, evolve


def solve(
    problem: Problem,
    algorithm: str = "nsga2",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Find the front of least cost and most availability."""
    return solve_seeds(problem, algorithm, [seed], time_limit=time_limit, progress=progress, **settings)[0]


def solve_seeds(
    problem: Problem,
    algorithm: str,
    seeds: Iterable[int],
    *,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> list[Result]:
    """Run an evolutionary algorithm for many seeds at once. Each result is what `solve` would give."""
    seeds = checked_seeds(seeds)
    chosen = configured(algorithm, settings)
    watch = Watch(_seconds(time_limit, math.inf), progress)
    model = build(problem)
    runs = evolve(chosen, model, seeds, watch)
    results = [evolved_result(problem, model, chosen, *pair, watch) for pair in zip(seeds, runs, strict=True)]
    if watch.interrupted:
        raise Interrupted(results)
    return results


def score(problem: Problem, design: Design) -> Front:
    """Score one design, given as text, as rows of counts, or by names. Returns a front of that one design."""
    model = build(problem)
    return scored(model, jax.device_get(model.space).encode(design_units(problem, design)[None])[0])


def checked_seeds(seeds: Iterable[int]) -> Sequence[int]:
    if not isinstance(seeds, Iterable) or not (seeds := list(seeds)):
        raise fault("seeds must list at least one seed, such as range(10)")
    return [whole(seed, "seed", 0, 2**63 - 1) for seed in seeds]


def _seconds(time_limit: float | None, default: float) -> float:
    if time_limit is None or time_limit == np.inf:
        return default if time_limit is None else math.inf
    if not (seconds := float(decimal(time_limit, "the time limit"))):
        raise fault("the time limit is 0; give some seconds, or inf for none")
    return seconds


def evolved_result(
    problem: Problem, model: Model, algorithm: Algorithm, seed: int, run: Run, watch: Watch
) -> Result:
    objectives = getattr(algorithm.params, "objectives", ("cost",))
    both = scored(model, np.concatenate([run.front, run.population]))
    front = both[: len(run.front)].nondominated(objectives)
    message = ""
    if not len(front):
        message = (
            why_infeasible(problem) or "the search met no design that works within the limits; run it longer"
        )
    return Result(
        problem=problem,
        algorithm=algorithm.name,
        front=front,
        stopped_by="interrupt" if watch.interrupted else "time limit" if watch.timed_out else None,
        message=message,
        seed=seed,
        objectives=objectives,
        settings=algorithm.settings,
        population=both[len(run.front) :],
        history=run.history,
    )

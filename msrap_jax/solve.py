"""Picks a solver and returns a `Result`."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from msrap_jax.exact.answer import search_front
from msrap_jax.exact.series import ANY_WIDTH, Effort
from msrap_jax.kernel.designs import encode
from msrap_jax.kernel.devices import current_devices
from msrap_jax.kernel.model import Model, build, build_for_few
from msrap_jax.pareto.front import Front, scored, scored_units
from msrap_jax.problem.design import Design, design_units
from msrap_jax.problem.diagnosis import why_infeasible
from msrap_jax.problem.faults import brief, fault, suggestion, within
from msrap_jax.problem.ranges import covering
from msrap_jax.problem.system import Problem, checked_problem
from msrap_jax.problem.times import target_availability, target_text
from msrap_jax.problem.values import Number, decimal, listed, switch, whole
from msrap_jax.problem.watch import Progress, Watch
from msrap_jax.result import Interrupted, Result
from msrap_jax.search.algorithms import BUILT_IN, Algorithm, configured
from msrap_jax.search.driver import Run, evolve

EXACT_FAMILY = ("auto", "exact", "beam")
TIME_LIMIT, BEAM_WIDTH, MEMORY_GB = 60.0, 256, 2.0

# What is kept back from a time limit to score and write the front: this share, up to these seconds.
_RESERVE, _LONGEST_RESERVE = 0.2, 10.0


def solve(
    problem: Problem,
    algorithm: str | Algorithm = "auto",
    *,
    seed: int = 0,
    objectives: str | Sequence[str] = "cost",
    target: Number | None = None,
    best: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Find the front of least cost and most availability.

    `algorithm` is auto, exact or beam, whose settings are `beam_width` and `memory_gb`; or mohs, nsga2
    or moga, whose settings are `generations`, `start`, `precision`, and the fields of their `Params`.
    `objectives="cost,weight"` makes weight a third objective.
    A `target` such as 0.999 or "99.9%", or "10h" down in a year, asks for the cheapest design
    that reaches it. `best=True` asks for the most available design within the limits.
    `time_limit` is in seconds: 60 by default for auto and beam, and none for the others.

    >>> import msrap_jax as mj
    >>> result = mj.solve(mj.load("taboada"), target="99.9%")
    >>> float(result.front.cost[0]), result.proven
    (840.0, True)
    """
    if isinstance(algorithm, Algorithm) or algorithm in BUILT_IN:
        shared: Any = {
            "objectives": objectives,
            "target": target,
            "best": best,
            "time_limit": time_limit,
            "progress": progress,
        }
        return solve_seeds(problem, algorithm, [seed], **shared, **settings)[0]
    if algorithm not in EXACT_FAMILY:
        raise fault(
            f"there is no algorithm {algorithm!r}; {suggestion(algorithm, [*EXACT_FAMILY, *BUILT_IN])}"
        )
    checked_problem(problem)
    (seed,), goal = checked_seeds([seed]), _goal(target, best)
    aims = checked_objectives(objectives, goal, best)
    width, memory = _exact_settings(algorithm, settings)
    seconds = _seconds(time_limit, math.inf if algorithm == "exact" else TIME_LIMIT)
    watch = Watch(seconds - min(seconds * _RESERVE, _LONGEST_RESERVE), progress)
    effort = Effort(width or ANY_WIDTH, memory * 1e9, proof_or_nothing=algorithm == "exact")
    answer = search_front(
        problem,
        _latest_model(problem, current_devices()[0], build_for_few),
        aims,
        Decimal(1) if best else goal,
        effort,
        watch,
    )
    if algorithm == "exact" and answer.out_of_memory:
        or_else = ", or has too many mixtures to list" if problem.mixing else ""
        raise fault(
            f"a proof for {problem.name!r} would outgrow the memory cap of {memory:g} GB{or_else}; "
            "use the algorithm auto or beam for a front with its gap, "
            "narrow the question with a target or a cost limit, or raise the cap"
        )
    result = Result(
        problem=problem,
        algorithm=algorithm,
        front=answer.front,
        proven=answer.proven,
        gap=answer.gap,
        cost_bound=answer.cost_bound,
        stopped_by=None if answer.proven else "memory cap" if answer.out_of_memory else _stopped_by(watch),
        seed=seed,
        objectives=aims,
        settings={"beam_width": width, "memory_gb": memory},
    )
    return _delivered([_answering(result, goal, best)], watch)[0]


def solve_seeds(
    problem: Problem,
    algorithm: str | Algorithm,
    seeds: Iterable[int],
    *,
    objectives: str | Sequence[str] = "cost",
    target: Number | None = None,
    best: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
    precision: str = "float64",
    start: Result | Front | Iterable[Design] | None = None,
    **settings: Any,
) -> list[Result]:
    """Run an evolutionary algorithm for many seeds at once. Each result is what `solve` would give."""
    seeds, goal = checked_seeds(seeds), _goal(target, best)
    if not isinstance(algorithm, Algorithm):
        chosen = configured(algorithm, settings, checked_objectives(objectives, goal, best))
    elif settings or objectives != "cost":
        raise fault("an Algorithm carries its own settings and objectives; put them in its params")
    else:
        chosen = algorithm
    watch = Watch(_seconds(time_limit, math.inf), progress)
    model = (
        _latest_model(problem, current_devices()[0], build)
        if isinstance(problem, Problem)
        else build(problem)
    )
    # Whatever the search computes in, its designs are scored again in float64.
    searched = model if precision == "float64" else build(problem, precision=precision)
    runs = evolve(
        chosen, searched, seeds, watch, None if start is None else _start_designs(problem, model, start)
    )
    named = {} if precision == "float64" else {"precision": precision}
    results = [evolved_result(problem, model, chosen, *pair) for pair in zip(seeds, runs, strict=True)]
    return _delivered(
        [
            _answering(replace(r, stopped_by=_stopped_by(watch), settings=r.settings | named), goal, best)
            for r in results
        ],
        watch,
    )


def score(problem: Problem, design: Design) -> Front:
    """Score one design, given as text, as rows of counts, or by names. Returns a front of that one design."""
    units = design_units(problem, design)
    return scored_units(build_for_few(covering(problem, units)), units[None])


@lru_cache(maxsize=2)
def _latest_model(problem: Problem, _device: Any, builder: Callable[[Problem], Model]) -> Model:
    """A loop over seeds or settings builds its tables once."""
    return builder(problem)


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


def checked_objectives(
    objectives: str | Sequence[str], target: Decimal | None = None, best: bool = False
) -> tuple[str, ...]:
    names = objectives.split(",") if isinstance(objectives, str) else listed(objectives, "objectives")
    chosen = {str(name).strip().lower() for name in names} - {"availability"}
    if chosen not in ({"cost"}, {"cost", "weight"}):
        raise fault(f"the objectives beside availability are cost, or cost,weight; not {brief(objectives)}")
    # A target asks for the cheapest design. Weight then only breaks ties, as it always does.
    return ("cost", "weight") if "weight" in chosen and target is None and not best else ("cost",)


def _goal(target: Number | None, best: bool) -> Decimal | None:
    if switch(best, "best") and target is not None:
        raise fault(
            "best asks for the most available design, and a target for the cheapest; give one of them"
        )
    return None if target is None else target_availability(target)


def _exact_settings(algorithm: str, settings: dict[str, Any]) -> tuple[int | None, float]:
    known = ("memory_gb",) if algorithm == "exact" else ("beam_width", "memory_gb")
    given = {key: value for key, value in settings.items() if value is not None}
    for key in given.keys() - set(known):
        if key in ("start", "precision") or any(key in other.settings for other in BUILT_IN.values()):
            raise fault(f"{key} is a setting of the evolutionary algorithms; choose mohs, nsga2 or moga")
        raise fault(f"{algorithm} has no setting {key!r}; {suggestion(key, known)}")
    width = given.get("beam_width", BEAM_WIDTH if algorithm == "beam" else None)
    if not (memory := float(decimal(given.get("memory_gb", MEMORY_GB), "memory_gb"))):
        raise fault("memory_gb is 0; give more")
    return None if width is None else whole(width, "beam_width", 1, ANY_WIDTH), memory


def _start_designs(problem: Problem, model: Model, start: Any) -> Any:
    start = start.front if isinstance(start, Result) else start
    start = (
        start.units if isinstance(start, Front) else [start] if isinstance(start, str | Mapping) else start
    )
    units = []
    for number, design in enumerate(listed(start, "start"), 1):
        with within(f"start {number}"):
            held = design_units(problem, design)
        # One that the limits leave no room for cannot be encoded, and is of no use.
        units += [held] * (covering(problem, held) is problem)
    return encode(model, np.stack(units)) if units else None


def evolved_result(problem: Problem, model: Model, algorithm: Algorithm, seed: int, run: Run) -> Result:
    objectives = algorithm.objectives
    both = scored(model, np.concatenate([run.front, run.population]))
    return Result(
        problem=problem,
        algorithm=algorithm.name,
        front=both[: len(run.front)].nondominated(objectives),
        seed=seed,
        objectives=objectives,
        settings=algorithm.settings,
        population=both[len(run.front) :],
        history=run.history,
    )


def _stopped_by(watch: Watch) -> Any:
    return "interrupt" if watch.interrupted else "time limit" if watch.timed_out or watch.cut_short else None


def _answering(result: Result, target: Decimal | None, best: bool) -> Result:
    """Narrow the front to what was asked, and say why if it falls short."""
    front, result = result.front, replace(result, target=target, best=bool(best))
    if not len(front):
        reason = why_infeasible(result.problem)
        if result.proven:
            rules = " and spare rules" * any(part.spare is not None for part in result.problem.subsystems)
            return replace(
                result,
                message=reason or f"no design that can meet a demand keeps all the limits{rules} at once",
            )
        if result.stopped_by and result.history is not None and len(result.history.evaluations) < 2:
            stopped = (
                f"the {result.stopped_by} stopped the search before its first generation; allow it more time"
            )
            return replace(result, message=reason or stopped)
        return replace(
            result, message=reason or "the search met no design that works within the limits; run it longer"
        )
    if target is None:
        return _narrowed(result, front.odds.argmin()) if best else result
    if (reaching := front.reaches(target)).any():
        cost = float(front.cost[reaching.argmax()])
        bound = cost if result.proven else result.cost_bound and min(result.cost_bound, cost)
        return _narrowed(replace(result, cost_bound=bound), reaching.argmax())
    verdict = "is out of reach" if result.proven else "was not reached, though it is not proven out of reach"
    advice = (
        "raise a limit or max_units, or add better types" if result.proven else "allow the search more time"
    )
    if result.proven and any(part.common_cause for part in result.problem.subsystems):
        advice += ". More like units do not get past a common cause: lessen that, or add unlike ones"
    return replace(
        _narrowed(result, front.odds.argmin()),
        message=f"the target of {target_text(target)} {verdict}; {advice}",
    )


def _narrowed(result: Result, row: Any) -> Result:
    front = result.front[row]
    return replace(result, front=front, gap=result.gap and (result.gap if result.best else front.gap))


def _delivered(results: list[Result], watch: Watch) -> list[Result]:
    if watch.interrupted:
        raise Interrupted(results)
    return results

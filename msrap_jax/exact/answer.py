"""From a problem to a front with its bounds: list the options, search, and say what is left to gain."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from msrap_jax.exact.blocks import BlockSearch
from msrap_jax.exact.incumbents import MARGIN, Incumbents
from msrap_jax.exact.listing import MixtureLister, single_type_options
from msrap_jax.exact.options import Instance, instance_of
from msrap_jax.exact.relaxation import LevelLines, least_budget
from msrap_jax.exact.series import Effort, SeriesSearch
from msrap_jax.kernel.amounts import UNLIMITED
from msrap_jax.kernel.mixed_space import MixedSpace
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.survey import survey_of
from msrap_jax.pareto.front import Front, scored, spread, target_odds
from msrap_jax.problem.system import Problem
from msrap_jax.problem.watch import Watch

# An unproven front of a large plant is thinned, so that its designs stay easy to hold and to write.
_MOST_CELLS, _FEWEST_KEPT = 10_000_000, 500
_EXPANSIONS_A_WIDTH, _MOST_EXPANSIONS = 4, 20_000
_NEAR_ANSWER, _GRID = 50, 100
_SECONDS_AFTER_FLEETS = 1.5

Bound = Callable[[np.ndarray], np.ndarray]
"""The least loss that each row of amounts can buy."""


class Answer(NamedTuple):
    front: Front
    proven: bool
    out_of_memory: bool
    gap: float = 0.0
    cost_bound: float | None = None
    has_fleets: bool = False
    """Whether some subsystem has too many mixtures to list."""


def search_front(
    problem: Problem,
    model: Model,
    objectives: tuple[str, ...],
    target: Decimal | None,
    effort: Effort,
    watch: Watch,
    fewest: np.ndarray | None = None,
) -> Answer:
    """With a target, only the cheapest design that reaches it (or else the best) is sure to be found.

    With `fewest[subsystem, type]`, only designs that hold at least those units count.
    """
    weight_counts = "weight" in objectives
    target_loss = None if target is None else float(np.log1p(target_odds(target)))
    fewest = None if fewest is None else fewest - model.installed
    nothing = np.zeros((0, *model.space.design_shape), int)
    if isinstance(model.space, MixedSpace):
        mixed = MixtureLister(model, fewest, weight_counts)
        is_provable = len(problem.subsystems) == 1 and target_loss and not problem.blocks
        if mixed.unlisted and effort.proof_or_nothing and not is_provable:
            return Answer(scored(model, nothing), False, True, has_fleets=True)
        expansions = min(_EXPANSIONS_A_WIDTH * effort.width, _MOST_EXPANSIONS)
        lists = mixed.gather(target_loss, expansions, watch)
        watch.allow(_SECONDS_AFTER_FLEETS * bool(mixed.unlisted))
    else:
        lists = single_type_options(model, fewest)
    complete = lists.relaxed is None
    search: SeriesSearch | BlockSearch
    if problem.blocks and all(len(labels.use) for labels, _ in lists.real):
        search = BlockSearch(model, survey_of(problem).line, lists, weight_counts, target_loss, effort, watch)
    elif not problem.blocks and (instance := instance_of(model, lists.real, weight_counts)):
        search = SeriesSearch(instance, target_loss, effort, watch)
    else:
        return Answer(scored(model, nothing), complete, False, float(not complete))
    with watch.catching_interrupt():
        search.run()
    found, bounds = search.incumbents, list(lists.bounds)
    reaching = found.use[found.loss <= (target_loss or -1) * (1 - MARGIN), 0]
    if search.proven and (complete or (reaching < lists.complete_below).any()):
        front = _with_bounds(model, search.instance, search.incumbents, np.inf).nondominated(objectives)
        return Answer(front, True, False)
    search.out_of_memory |= (
        effort.proof_or_nothing and not complete and not (watch.cut_short or watch.expired())
    )
    if complete or problem.blocks:
        bounds.append(search.least_loss)
    elif relaxed := instance_of(model, lists.relaxed or (), False):
        bounds.append(partial(_within_cost, relaxed, LevelLines.of(relaxed, Watch())))

    def least_loss(use: np.ndarray) -> np.ndarray:
        return np.max([np.zeros(len(use)), *(bound(use) for bound in bounds)], axis=0)

    found = found if target is not None else _thinned(model, found)
    near = found.take(_near_answer(found, target_loss))
    front = _with_bounds(model, search.instance, near, least_loss(near.use)).nondominated(objectives)
    most_cost = int(min(search.instance.limit[0], UNLIMITED // 2))
    gap, cost_bound = front.gap, None
    if target_loss is not None:
        cheapest = int(found.use[found.loss <= target_loss, 0].min(initial=most_cost))
        if (least := least_budget(least_loss, target_loss, cheapest)) <= most_cost:
            cost_bound = least / float(np.asarray(model.amounts.scale)[0])
    if target_loss is None:
        gap = max(gap, _gap_at(_corners(found, most_cost, search.instance), found, least_loss))
    elif not (found.loss <= target_loss).any():
        gap = _gap_at(np.array([[most_cost]]), found, least_loss)
    return Answer(front, False, search.out_of_memory, gap, cost_bound, has_fleets=not complete)


def _with_bounds(model: Model, instance: Instance, found: Incumbents, least_loss: Any) -> Front:
    front = scored(model, instance.encoded(found.choices))
    return replace(
        front,
        availability_bound=np.maximum(front.availability, np.exp(-least_loss)),
        unavailability_bound=np.minimum(front.unavailability, -np.expm1(-least_loss)),
    )


def _within_cost(relaxed: Instance, lines: LevelLines, use: np.ndarray) -> np.ndarray:
    return lines.least_loss(relaxed.budgets(use[:, :1]))


def _thinned(model: Model, found: Incumbents) -> Incumbents:
    most = max(_FEWEST_KEPT, _MOST_CELLS // int(np.prod(model.probability.shape[:2])))
    down = -np.expm1(-found.loss)
    kept = spread(found.use[:, 0], down, most)
    if model.outage_cost is not None and len(kept):
        cost = found.use[:, 0] / np.asarray(model.amounts.scale)[0]
        kept = np.union1d(kept, np.argmin(cost + float(model.outage_cost) * down))
    return found.take(kept)


def _near_answer(found: Incumbents, target_loss: float | None) -> np.ndarray:
    rows = np.arange(len(found.loss))
    if target_loss is None or not len(rows):
        return rows
    return rows[np.abs(rows - np.argmax(found.loss <= max(target_loss, found.loss.min()))) <= _NEAR_ANSWER]


def _corners(found: Incumbents, most_cost: int, instance: Instance) -> np.ndarray:
    """[budget, (cost, perhaps weight)]. The front is furthest below its bound just before each step."""
    if not instance.weight_counts:
        costs = np.append(found.use[:, 0] - 1, most_cost)
        return costs[costs >= 0, None]
    most = (most_cost, min(instance.limit[1], UNLIMITED // 2))
    axes = [np.append(np.unique(found.use[:, k]) - 1, most[k]) for k in (0, 1)]
    axes = [own[np.unique(np.linspace(0, len(own) - 1, _GRID).astype(int))] for own in axes]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def _gap_at(budgets: np.ndarray, found: Incumbents, least_loss: Bound) -> float:
    if budgets.ndim == 2:
        least, held = least_loss(budgets), found.best_loss(budgets[:, 0], np.inf)
    else:
        # A box of the grid is bounded at its upper corner, and is sure only of what lies below it.
        least, held = least_loss(budgets.reshape(-1, 2)), np.full(np.add(budgets.shape[:2], 1), np.inf)
        boxes = (
            np.searchsorted(budgets[:, 0, 0] + 1, found.use[:, 0]),
            np.searchsorted(budgets[0, :, 1] + 1, found.use[:, 1]),
        )
        np.minimum.at(held, tuple(own + 1 for own in boxes), found.loss)
        held = np.minimum.accumulate(np.minimum.accumulate(held, axis=0), axis=1)[:-1, :-1].ravel()
    open_ = least < held
    return float((np.exp(-least[open_]) * -np.expm1(least[open_] - held[open_])).max(initial=0))

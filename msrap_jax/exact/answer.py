"""From a search, finished or not, to a front with a bound at each point."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from msrap_jax.exact.blocks import BlockSearch
from msrap_jax.exact.bounds import LevelLines
from msrap_jax.exact.incumbents import Incumbents
from msrap_jax.exact.menu import Menu, menu_of
from msrap_jax.exact.offers import MixedOffers, single_type_offers
from msrap_jax.exact.solver import Effort, Search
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


class Answer(NamedTuple):
    front: Front
    proven: bool
    out_of_memory: bool
    gap: float = 0.0


def search_front(
    problem: Problem,
    model: Model,
    objectives: tuple[str, ...],
    target: Decimal | None,
    effort: Effort,
    watch: Watch,
    floor: np.ndarray | None = None,
) -> Answer:
    """With a target, only the cheapest design that reaches it (or else the best) is sure to be found.

    With a `floor[subsystem, type]`, only designs that hold at least those units count.
    """
    weight_counts = "weight" in objectives
    target_loss = None if target is None else float(np.log1p(target_odds(target)))
    floor = None if floor is None else floor - model.installed
    nothing = np.zeros((0, *model.space.design_shape), int)
    if isinstance(model.space, MixedSpace):
        mixed = MixedOffers(model, floor, weight_counts)
        if mixed.unlisted and effort.proof_or_nothing:
            return Answer(scored(model, nothing), False, True)
        offers = mixed.gather(target_loss, min(_EXPANSIONS_A_WIDTH * effort.width, _MOST_EXPANSIONS), watch)
    else:
        offers = single_type_offers(model, floor)
    complete = offers.optimistic is None
    search: Search | BlockSearch
    if problem.blocks and all(len(parts.use) for parts, _ in offers.real):
        search = BlockSearch(
            model, survey_of(problem).line, offers, weight_counts, target_loss, effort, watch
        )
    elif not problem.blocks and (menu := menu_of(model, offers.real, weight_counts)):
        search = Search(menu, target_loss, effort, watch)
    else:
        return Answer(scored(model, nothing), complete, False, float(not complete))
    menu = search.menu
    with watch.catching_interrupt():
        search.run()
    proven = complete and search.proven
    found = search.incumbents
    if target is None and not proven:
        most = max(_FEWEST_KEPT, _MOST_CELLS // int(np.prod(model.probability.shape[:2])))
        down = -np.expm1(-found.loss)
        kept = spread(found.use[:, 0], down, most)
        if model.outage_cost is not None and len(kept):
            cost = found.use[:, 0] / np.asarray(model.amounts.scale)[0]
            kept = np.union1d(kept, np.argmin(cost + float(model.outage_cost) * down))
        found = found.take(kept)
    front = scored(model, menu.encoded(found.choices))
    least_loss: Callable[[np.ndarray], np.ndarray]
    if offers.optimistic is None or problem.blocks:
        least_loss = search.least_loss
    else:
        least_loss = _bound_from(menu_of(model, offers.optimistic, False))
    least = np.full(len(front), np.inf) if proven else least_loss(found.use)
    front = replace(
        front,
        availability_bound=np.maximum(front.availability, np.exp(-least)),
        unavailability_bound=np.minimum(front.unavailability, -np.expm1(-least)),
    ).nondominated(objectives)
    gap = 0.0 if proven else front.gap
    if not proven and target is None and not weight_counts:
        gap = max(gap, _gap_between(found, least_loss, min(menu.limit[0], UNLIMITED // 2)))
    elif not proven and target == 1:
        gap = max(gap, _gap_between(found, least_loss, min(menu.limit[0], UNLIMITED // 2), only_last=True))
    return Answer(front, proven, search.out_of_memory, gap)


def _gap_between(
    found: Incumbents, least_loss: Callable[[np.ndarray], np.ndarray], most_cost: int, only_last: bool = False
) -> float:
    """The front is furthest below its bound just before each design's cost, and at the largest budget."""
    budgets = np.append(found.use[:, 0] - 1, most_cost)
    budgets = budgets[-1:] if only_last else budgets[budgets >= 0]
    least, held = least_loss(budgets[:, None]), found.best_loss(budgets, np.inf)
    open_ = least < held
    return float((np.exp(-least[open_]) * -np.expm1(least[open_] - held[open_])).max(initial=0))


def _bound_from(optimistic: Menu | None) -> Callable[[np.ndarray], np.ndarray]:
    assert optimistic is not None, "it holds a better option for each real one"
    lines = LevelLines.of(optimistic, Watch())
    return lambda use: lines.least_loss(optimistic.budgets(use[:, :1]))

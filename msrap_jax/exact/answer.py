"""From a search, finished or not, to a front with a bound at each point."""

import sys
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from msrap_jax.exact.bounds import Lines
from msrap_jax.exact.menu import menu_of, tabulated_options
from msrap_jax.exact.solver import Effort, Search
from msrap_jax.kernel.model import Model
from msrap_jax.pareto.front import Front, scored, spread, target_odds
from msrap_jax.problem.watch import Watch

ANY_WIDTH = sys.maxsize

# An unproven front of a large plant is thinned, so that its designs stay easy to hold and to write.
_MOST_CELLS, _FEWEST_KEPT = 10_000_000, 500


class Answer(NamedTuple):
    front: Front
    proven: bool
    out_of_memory: bool


def search_front(
    model: Model, objectives: tuple[str, ...], target: Decimal | None, effort: Effort, watch: Watch
) -> Answer:
    """With a target, only the cheapest design that reaches it (or else the best) is sure to be found."""
    menu = menu_of(model, tabulated_options(model), "weight" in objectives)
    if menu is None:
        return Answer(scored(model, np.zeros((0, *model.space.design_shape), int)), True, False)
    search = Search(menu, None if target is None else float(np.log1p(target_odds(target))), effort, watch)
    with watch.catching_interrupt():
        search.run()
    found = search.incumbents
    if target is None and not search.proven:
        most = max(_FEWEST_KEPT, _MOST_CELLS // int(np.prod(model.probability.shape[:2])))
        found = found.take(spread(found.use[:, 0], -np.expm1(-found.loss), most))
    front = scored(model, menu.encoded(found.choices))
    least = _least_loss(search, found.use)
    front = replace(
        front,
        availability_bound=np.maximum(front.availability, np.exp(-least)),
        unavailability_bound=np.minimum(front.unavailability, -np.expm1(-least)),
    )
    return Answer(front.nondominated(objectives), search.proven, search.out_of_memory)


def _least_loss(search: Search, use: np.ndarray) -> np.ndarray:
    """The least loss of any front design that costs no more (and weighs no more, if weight counts)."""
    menu = search.menu
    if search.bands is None:
        return np.zeros(len(use))
    open_rows = np.flatnonzero(np.isfinite(search.floor))
    bands = search.bands.take(open_rows)
    floors = Lines(bands.outlook.prices, search.floor[open_rows])

    def least_by_band(amounts: np.ndarray) -> np.ndarray:
        budget = np.tile(np.minimum(menu.limit, menu.most_from[0]), (len(amounts), 1))
        budget[:, : amounts.shape[1]] = amounts
        overall = np.max([bound.least_loss(budget) for bound in search.bounds], axis=0)
        return np.maximum(floors.each(budget), overall[:, None])

    least = least_by_band(use[:, : 2 if menu.weight_counts else 1])
    least = np.maximum(least, least_by_band(bands.highest[:, None]).diagonal())
    least = least.min(axis=1, initial=np.inf, where=bands.lowest <= use[:, :1])
    # Thinning may have dropped a design that was found, and that is better than this one.
    found = search.incumbents.best_loss(use[:, 0], np.inf)
    return least if search.proven or menu.weight_counts else np.minimum(least, found)

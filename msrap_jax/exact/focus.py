"""One question of a large plant: the cheapest design that reaches a target, or else the most available.

The bound is raised where the answer lies. Then come trials, ever further above the bound: the options that no
design within the trial can hold are dropped, and the dynamic programme searches the core that is left.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from msrap_jax.exact.completion import optimistic
from msrap_jax.exact.incumbents import MARGIN, Incumbents, limit_worth
from msrap_jax.exact.labels import DEAD
from msrap_jax.exact.programme import Bands, run_pass
from msrap_jax.exact.relaxation import least_budget
from msrap_jax.exact.repair import repaired
from msrap_jax.exact.simplex import Simplex
from msrap_jax.problem.watch import Watch

_FIRST_WIDTH, _WIDENING = 1024, 4
_FIRST_TRIAL, _GROWTH = 1e-4, 2
_ROUNDS, _MOST_AIMS = 60, 12


class Focus:
    def __init__(self, simplex: Simplex, target_loss: float, watch: Watch) -> None:
        self.simplex, self.instance, self.target_loss, self.watch = (
            simplex,
            simplex.instance,
            target_loss,
            watch,
        )
        self.most_cost = int(min(self.instance.limit[0], self.instance.most_from[0, 0]))
        self.incumbents = Incumbents.none(self.instance)
        self._consider(simplex.first_choices)
        self.searched: list[tuple[int, float]] = []
        """No design that costs no more, and loses no more, beats the incumbents."""
        self.proven = False

    def least_loss(self, budget: np.ndarray) -> np.ndarray:
        least = np.zeros(len(budget))
        for cost, loss in self.searched:
            least[budget[:, 0] <= cost] = np.maximum(least, loss * (1 + MARGIN / 2))[budget[:, 0] <= cost]
        return least

    def run(self, widest: int) -> None:
        self._raise_bound(self.target_loss)
        cost = self._least_cost(self.target_loss)
        if cost <= self.most_cost:
            self._repair(cost, self.target_loss)
            self._trials(cost, widest, varies_cost=True)
        is_out_of_reach = cost > self.most_cost or (self.most_cost, self.target_loss) in self.searched
        if is_out_of_reach and not self.proven:
            self._raise_bound(0)
            self._repair(self.most_cost, None)
            self._trials(self.simplex.bounds[:, -1].min(), widest, varies_cost=False)

    def _consider(self, choices: np.ndarray) -> None:
        self.incumbents = self.incumbents.merged(
            self.instance, self.instance.designs(choices), choices.__getitem__
        )

    def _repair(self, cost: int, loss: float | None) -> None:
        self._consider(repaired(self.instance, *self.simplex.minimiser(self._budget(cost)[0]), loss)[None])

    def _budget(self, cost: float) -> np.ndarray:
        return self.instance.budgets(np.array([[min(int(cost), self.most_cost)]]))

    def _least_cost(self, loss: float) -> int:
        return least_budget(
            lambda use: self.simplex.least_loss(self.instance.budgets(use)), loss, self.most_cost, 4
        )

    def _raise_bound(self, loss: float) -> None:
        """Aim at the least cost that the bound allows, until that stays where it is."""
        simplex, cost = self.simplex, -1
        for aim in range(_MOST_AIMS):
            before, cost = cost, self._least_cost(loss) if loss else self.most_cost
            if abs(cost - before) <= _FIRST_TRIAL * cost / 4 or (aim and self.watch.expired()):
                return
            (column,) = simplex.add_aims(self._budget(cost)[:, 0])
            for _ in range(_ROUNDS):
                optimum = min(simplex.relaxed_optimum()[column], 2 * DEAD * len(self.instance.options))
                # Far from the answer a rough bound will do, as the aim is about to move.
                enough = optimum - max(_FIRST_TRIAL * optimum, (optimum - loss) / 5 * bool(loss))
                shortfall = (enough - simplex.bounds) * (np.arange(len(simplex.budgets)) == column)
                if shortfall.max() <= 0 or self.watch.expired():
                    break
                self._consider(simplex.refine(shortfall))
                self.watch.report("raising the bound", aim, 0)

    def _trials(self, bound: float, widest: int, varies_cost: bool) -> None:
        """Of a cost at the target's loss, or else of a loss at the whole budget."""
        width, step = min(_FIRST_WIDTH, widest), max(_FIRST_TRIAL * bound, 1 if varies_cost else 1e-300)
        while not self.watch.expired():
            found = self.incumbents
            trial: Any
            if varies_cost:
                best = found.use[found.loss <= self.target_loss * (1 - MARGIN), 0].min(
                    initial=self.most_cost + 1
                )
                trial = int(min(bound + step, best, self.most_cost))
            else:
                best = found.loss.min(initial=np.inf)
                trial = min(bound + step if bound > 0 else np.inf, best, self.instance.worst_loss)
            cost, loss = (trial, self.target_loss) if varies_cost else (self.most_cost, trial)
            is_last = trial >= min(best, self.most_cost if varies_cost else self.instance.worst_loss)
            self.watch.report(f"searching the core, width {width:,}", 0, 0)
            if self._search_core(cost, loss, width):
                self.searched.append((cost, loss))
                found = self.incumbents
                most = loss * (1 - MARGIN) if varies_cost else loss
                self.proven = bool(((found.use[:, 0] <= cost) & (found.loss <= most)).any()) or (
                    is_last and not varies_cost
                )
                if self.proven or is_last:
                    return
                bound, step = trial, step * _GROWTH
            elif (
                not is_last
                and self.incumbents.best_loss(np.array([cost]), np.inf)[0] > loss
                and best > trial + 4 * step
            ):
                # Too wide to search whole. First find a design to aim under.
                step *= _WIDENING
            elif width >= widest:
                return
            else:
                width, step = (
                    min(width * _WIDENING, widest),
                    (trial - bound) / (1 if is_last else 2) + varies_cost,
                )

    def _search_core(self, cost: int, loss: float, width: int) -> bool:
        """Whether it met every design within both."""
        instance, budget = self.instance, self._budget(cost)[0]
        if (found := self.simplex.core(budget, loss * (1 + MARGIN))) is None:
            return True
        used, multipliers = found
        kept = [np.flatnonzero(row <= 1) for row in used]
        # Subsystems with a clear favourite come first, which keeps the labels few for longer.
        runner_up = np.sort(np.column_stack([used, np.full(len(used), np.inf)]), axis=1)[:, 1]
        order = np.argsort(-np.minimum(runner_up, 2), kind="stable")
        settled = max(1, int(np.count_nonzero(runner_up > 1)))
        options = [instance.options[i].take(kept[i]) for i in order]
        for own in options[1:settled]:
            options[0] = options[0].in_series(own)
        core = replace(instance, options=[options[0], *options[settled:]], limit=budget)
        completion = optimistic(core, multipliers[None])
        cutoff = (loss + multipliers[0] * cost + limit_worth(core, completion.multipliers)) * (1 + 2 * MARGIN)
        outcome = run_pass(
            core, Bands(completion, np.array([0]), np.array([cost])), cutoff, width, self.watch.expired
        )
        if outcome is None:
            return False

        def choices_of(rows: np.ndarray) -> np.ndarray:
            own = outcome.choices_of(rows)
            places = np.column_stack([own[:, :1], np.zeros((len(rows), settled - 1), int), own[:, 1:]])
            return np.stack([kept[i][column] for i, column in zip(order, places.T, strict=True)], axis=1)[
                :, np.argsort(order)
            ]

        self.incumbents = self.incumbents.merged(instance, outcome.designs, choices_of)
        return bool(np.isinf(outcome.cut_at[0]))

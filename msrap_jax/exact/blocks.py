"""The search where there are blocks: reduce each to a list of options, and solve the series that is left.

A network of many options goes to branch and bound instead. What cannot be reduced within the width gets a
front from the best labels and a local search, and a bound from the merged ones.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from msrap_jax.exact.branching import Branching
from msrap_jax.exact.incumbents import Incumbents
from msrap_jax.exact.labels import Labels, loss_of
from msrap_jax.exact.listing import OptionLists
from msrap_jax.exact.network import Network
from msrap_jax.exact.options import Instance, instance_of, tracked_limits
from msrap_jax.exact.reduction import GaveUp, Reduced, Reducer
from msrap_jax.exact.series import ANY_WIDTH, Effort, SeriesSearch
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.wiring import Stage
from msrap_jax.pareto.front import host_scores, spread
from msrap_jax.problem.diagrams import chain_diagram
from msrap_jax.problem.watch import Watch

_FIRST_WIDTH, _WIDENING = 256, 4
_QUICKER_TO_BRANCH = 50_000
_PARENTS_A_ROUND, _MOST_NEIGHBOURS = 16, 2000


class BlockSearch:
    """Like `SeriesSearch`, it can be stopped at any moment."""

    def __init__(
        self,
        model: Model,
        line: Sequence[Stage],
        lists: OptionLists,
        weight_counts: bool,
        target_loss: float | None,
        effort: Effort,
        watch: Watch,
    ) -> None:
        self.model, self.line, self.target_loss, self.effort, self.watch = (
            model,
            line,
            target_loss,
            effort,
            watch,
        )
        options, genes = zip(*lists.real, strict=True)
        self.instance = Instance(
            options, genes, np.asarray(model.share), tracked_limits(model)[1], weight_counts
        )
        bounding = zip(lists.real, lists.relaxed or lists.real, strict=True)
        self.reducer = Reducer(self.instance, [None if own is real else own[0] for real, own in bounding])
        self.incumbents = Incumbents.none(self.instance)
        self.proven = self.out_of_memory = False
        self._bounds: list[Callable[[np.ndarray], np.ndarray]] = []
        self._expanded: set[bytes] = set()

    def least_loss(self, use: np.ndarray) -> np.ndarray:
        return np.max([np.zeros(len(use)), *(bound(use) for bound in self._bounds)], axis=0)

    def run(self) -> None:
        stages = list(self.line)
        for stage in stages:
            stages += stage.inputs
        bytes_a_label = 400 * (max(len(stage.outputs) for stage in stages) + 4) + 40 * len(
            self.instance.options
        )
        most_labels = max(1, int(self.effort.memory / bytes_a_label))
        widest = min(self.effort.width, most_labels)
        width = min(_FIRST_WIDTH, widest)
        with suppress(GaveUp):
            while not self._branched(width) and self._solved(width) and width < widest:
                self.reducer.widen()
                width = widest if self.effort.proof_or_nothing else min(width * _WIDENING, widest)
        self.out_of_memory |= self.reducer.was_cut and width >= most_labels and not self.watch.timed_out

    def _stop(self) -> bool:
        """The clock waits for a first front."""
        is_futile = self.effort.proof_or_nothing and self.reducer.was_cut
        return self.watch.interrupted or (bool(self._bounds) and (is_futile or self.watch.expired()))

    def _branched(self, width: int) -> bool:
        """Whether it was a case for branch and bound."""
        if self.instance.weight_counts or not any(stage.network for stage in self.line):
            return False
        networks = [stage.network or (chain_diagram(1, True), [stage]) for stage in self.line]
        reduced = [
            [self.reducer.reduced(own, width, self._stop) for own in members] for _, members in networks
        ]
        most = max(math.prod(len(own.real.choices) for own in members) for members in reduced if members)
        brackets = [own for members in reduced for own in members]
        if most < _QUICKER_TO_BRANCH or any(own.relaxed or not len(own.real.choices) for own in brackets):
            return False
        labels, options = [], []
        for (real, _), stage in zip(
            brackets, (own for _, members in networks for own in members), strict=True
        ):
            labels.append(
                real.take(np.argsort(real.at(stage.outputs).loss(self.instance.share), kind="stable"))
            )
            options.append(labels[-1].at(stage.outputs))
        instance = Instance(
            options,
            [np.arange(len(own.use)) for own in options],
            self.instance.share,
            self.instance.limit,
            False,
        )
        search = Branching(
            instance, Network([own for own, _ in networks], instance.share), self.target_loss, self.watch
        )
        with self.watch.catching_interrupt():
            search.run(None if self.effort.width == ANY_WIDTH else self.effort.width, self.effort.memory)
        self._keep(search, labels)
        self._bounds.append(search.least_loss)
        self.proven, self.out_of_memory = search.proven, search.out_of_memory
        return True

    def _solved(self, width: int) -> bool:
        """Whether a greater width could do better."""
        self.watch.report(f"reducing blocks, width {width:,}", 0, 0)
        brackets = [self.reducer.reduced(stage, width, self._stop) for stage in self.line]
        real, is_complete = [own.real for own in brackets], all(own.relaxed is None for own in brackets)
        effort = self.effort if is_complete else self.effort._replace(width=min(width, _FIRST_WIDTH))
        if search := self._in_series(real, self.instance.weight_counts, self.target_loss, effort):
            self._keep(search, real)
        if is_complete:
            self.proven = search is None or search.proven
            self.out_of_memory = search is not None and search.out_of_memory
            self._bounds += [search.least_loss] if search else []
            return False
        relaxed = self._in_series([own.relaxed or own.real for own in brackets], False, None, effort)
        if relaxed is None:
            self.proven = True
            return False
        self._bounds.append(relaxed.least_loss)
        self._try_neighbours(0 if self.effort.proof_or_nothing else width)
        return self.reducer.was_cut

    def _in_series(
        self, labels: list[Reduced], weight_counts: bool, target_loss: float | None, effort: Effort
    ) -> SeriesSearch | None:
        listed = [
            (own.at(stage.outputs), np.arange(len(own.choices)))
            for own, stage in zip(labels, self.line, strict=True)
        ]
        if (instance := instance_of(self.model, listed, weight_counts)) is None:
            return None
        search = SeriesSearch(instance, target_loss, effort, self.watch)
        with self.watch.catching_interrupt():
            search.run()
        return search

    def _keep(self, search: SeriesSearch | Branching, labels: list[Reduced]) -> None:
        found = search.incumbents
        choices = np.zeros((len(found.loss), len(self.instance.options)), np.int32)
        for own, rows in zip(labels, search.instance.encoded(found.choices).T, strict=True):
            choices[:, own.subsystems] = own.choices[rows]
        self.incumbents = self.incumbents.joined(self.instance, found.use, found.loss, choices.__getitem__)

    def _try_neighbours(self, parents: int) -> None:
        """Pareto local search: give one subsystem another of its options."""
        options: Sequence[Labels] = self.instance.options
        moves = np.array([(i, option) for i, own in enumerate(options) for option in range(len(own.use))])
        for turn in range(-(-parents // _PARENTS_A_ROUND)):
            found = self.incumbents
            rows = np.flatnonzero([row.tobytes() not in self._expanded for row in found.choices])
            if not len(rows) or self.watch.expired():
                return
            if self.target_loss is None:
                rows = rows[spread(found.use[rows, 0], -np.expm1(-found.loss[rows]), _PARENTS_A_ROUND)]
            else:
                crossing = np.argmax(found.loss <= max(self.target_loss, found.loss.min()))
                rows = rows[np.argsort(np.abs(rows - crossing), kind="stable")[:_PARENTS_A_ROUND]]
            self._expanded |= {row.tobytes() for row in found.choices[rows]}
            some = moves[turn % (stride := -(-len(moves) // _MOST_NEIGHBOURS)) :: stride]
            children = np.repeat(found.choices[rows], len(some), axis=0)
            children[np.arange(len(children)), np.tile(some[:, 0], len(rows))] = np.tile(
                some[:, 1], len(rows)
            )
            use = np.sum([own.use[column] for own, column in zip(options, children.T, strict=True)], axis=0)
            children, use = children[fits := (use <= self.instance.limit).all(axis=1)], use[fits]
            scores = host_scores(self.model, self.instance.encoded(children))
            loss = loss_of(np.asarray(scores.availability), np.asarray(scores.unavailability))
            self.incumbents = found.joined(self.instance, use, loss, children.__getitem__)
            self.watch.report("trying neighbours", len(self._expanded), 0)

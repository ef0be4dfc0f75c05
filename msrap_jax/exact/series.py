"""The search of a series, which can be stopped at any moment. docs/proofs.md has the method in full.

1. Minimisers of the Lagrangian relaxation give a first front, and a bound for each band of costs.
2. A dynamic programme extends labels subsystem by subsystem, and drops those that the bound or another
   label rules out. A band in which the width cut nothing is proven; the others run again, wider.
3. Between passes, a relaxation over the demand levels raises the bound where the gap is largest.

A large plant with a single question goes to `Focus` instead.
"""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from msrap_jax.exact.completion import following, optimistic
from msrap_jax.exact.focus import Focus
from msrap_jax.exact.incumbents import MARGIN, Incumbents
from msrap_jax.exact.labels import cost_then_weight
from msrap_jax.exact.multipliers import Minimisers, joined, sweep, with_splices
from msrap_jax.exact.options import Instance
from msrap_jax.exact.programme import SURPLUS, Bands, Found, run_pass, stages_within
from msrap_jax.exact.relaxation import LevelLines, Lines, bands_of, representative_levels
from msrap_jax.exact.repair import with_steps_filled
from msrap_jax.exact.simplex import MOST_LEVELS, Simplex
from msrap_jax.kernel.amounts import UNLIMITED
from msrap_jax.pareto.dominance import nondominated
from msrap_jax.pareto.front import spread
from msrap_jax.problem.watch import Watch

ANY_WIDTH = sys.maxsize

_WIDENING = 4
_FEWEST_TO_FOCUS, _FEWEST_TO_TIGHTEN_FIRST, _FEWEST_TO_PROBE_FIRST = 30, 100, 500
# The bound over levels errs by an amount, not by a share. Under this loss the bands' own is the better.
_FINEST_LOSS = 1e-6
_AIMS, _FEWEST_ROUNDS, _MOST_ROUNDS, _CLOSE_ENOUGH = 128, 8, 300, 1e-3
_MEMBERS_A_PASS, _QUICK_PASS, _HURRIED_SECONDS, _FILLINGS = 10_000, 25_000, 10, 4
_LEVEL_FAMILIES, _WEIGHT_FAMILIES = 5, 8
# Members times subsystems: roughly two seconds of work.
_LONG_ROUND = 2_000_000
_PROBE_WIDTHS, _HOPELESS = (2048, 16384), 3


class Effort(NamedTuple):
    width: int
    """The most partial designs that one band may hold."""
    memory: float
    """Bytes."""
    proof_or_nothing: bool = False
    """Give up as soon as it is clear that the proof will not fit."""


class SeriesSearch:
    """Its state is sound after every step, so it can be stopped at any moment and asked for its answer."""

    def __init__(self, instance: Instance, target_loss: float | None, effort: Effort, watch: Watch) -> None:
        self.instance, self.target_loss, self.effort, self.watch = instance, target_loss, effort, watch
        self.most_members = max(1, int(effort.memory / _bytes_a_member(instance)))
        self.widest = min(effort.width, self.most_members)
        self.out_of_memory = False
        self.incumbents = Incumbents.none(instance)
        self.relaxations: list[Lines | LevelLines | Simplex | Focus] = []
        self.bands: Bands | None = None
        self.bound = np.zeros(0)
        """[band]: the least `loss + multipliers . use` of a wanted design not yet found, or infinity."""
        self.simplex: Simplex | None = None
        self.focus: Focus | None = None
        self._limits_idle: Any = np.zeros(0, bool)

    @property
    def proven(self) -> bool:
        if self.focus:
            return self.focus.proven
        return self.bands is not None and bool(np.isinf(self.bound).all())

    def least_loss(self, use: np.ndarray) -> np.ndarray:
        """The least loss of any front design that costs no more (and weighs no more, if weight counts)."""
        instance = self.instance
        budget = instance.budgets(use[:, : 2 if instance.weight_counts else 1])
        least = np.max([np.zeros(len(use)), *(own.least_loss(budget) for own in self.relaxations)], axis=0)
        if self.bands is not None:
            bands = self.bands.take(rows := np.flatnonzero(np.isfinite(self.bound)))
            in_bands = Lines(bands.completion.multipliers, self.bound[rows])
            at_ends = instance.budgets(bands.highest[:, None])
            at_ends = np.max(
                [in_bands.each(at_ends).diagonal(), *(own.least_loss(at_ends) for own in self.relaxations)],
                axis=0,
            )
            by_band = np.maximum(in_bands.each(budget), at_ends)
            least = np.maximum(least, by_band.min(axis=1, initial=np.inf, where=bands.lowest <= use[:, :1]))
        return (
            least
            if instance.weight_counts
            else np.minimum(least, self.incumbents.best_loss(use[:, 0], np.inf))
        )

    def run(self) -> None:
        is_large = len(self.instance.options) >= _FEWEST_TO_FOCUS and len(self.instance.share) <= MOST_LEVELS
        if self.target_loss is None or not is_large:
            return self._run_bands()
        simplex = Simplex(self.instance, self.watch)
        focus = Focus(simplex, self.target_loss, self.watch)
        if (
            len(simplex.share) > 1
            and max(self.target_loss, focus.incumbents.loss.min(initial=1)) < _FINEST_LOSS
        ):
            return self._run_bands()
        self.focus = focus
        self.relaxations += [simplex, self.focus]
        try:
            self.focus.run(self.widest)
        finally:
            self.incumbents = self.focus.incumbents
        self.out_of_memory = not self.proven and not self.watch.expired() and self.widest == self.most_members
        return None

    def _run_bands(self) -> None:
        instance = self.instance
        minimisers = self._minimisers()
        completion = optimistic(instance, minimisers.multipliers)
        self.relaxations.append(Lines(completion.multipliers, completion.value[0]))
        bands = bands_of(instance, completion.take(np.arange(1)) if instance.weight_counts else completion)
        self.bound, self.bands = bands.completion.value[0].copy(), bands
        self._limits_idle = ~bands.completion.multipliers[:, 1:].any(axis=1) & (not instance.weight_counts)
        # With one level the bound is as good a guide as a minimiser, and proving finds the same designs.
        near = _around(instance, minimisers) if len(instance.share) > 1 or instance.weight_counts else None
        # A small plant can afford to start wide, and is then proven in fewer passes.
        width = min(64 if len(instance.options) <= 20 else 16, self.widest)
        if len(instance.options) >= _FEWEST_TO_PROBE_FIRST and self._is_hopeless(bands, width):
            self.out_of_memory = True
            return
        if len(instance.options) >= _FEWEST_TO_TIGHTEN_FIRST:
            self._tighten(width)
        while not self.proven and not self.watch.expired():
            if near:
                self._improve(near, bands, width)
            # Three objectives have one band for all costs, which gets the room of all the minimisers.
            band_width = min(
                width * (len(near.lowest) if near and instance.weight_counts else 1), self.most_members
            )
            self._prove(bands, np.isfinite(self.bound), band_width)
            if self.proven or self.watch.expired():
                return
            is_last = band_width >= self.most_members or width >= self.widest
            if is_last or self._may_end_unproven(width):
                self._fill_steps()
                self._tighten(width)
            self.out_of_memory = band_width >= self.most_members or self._is_hopeless(bands, width)
            if self.out_of_memory or width >= self.widest:
                return
            width = min(width * _WIDENING, self.widest)

    def _may_end_unproven(self, width: int) -> bool:
        """Narrowing the gap is wasted on a plant that is proven a moment later."""
        stages = len(self.instance.options)
        is_hurried = self.watch.seconds - self.watch.elapsed < _HURRIED_SECONDS
        return stages >= _FEWEST_TO_TIGHTEN_FIRST or width * stages >= _QUICK_PASS or is_hurried

    def _fill_steps(self) -> None:
        is_wanted = (
            self.target_loss is None and not self.instance.weight_counts and not self.effort.proof_or_nothing
        )
        for _ in range(_FILLINGS * is_wanted):
            if not self.watch.expired():
                self.incumbents = with_steps_filled(self.instance, self.incumbents)

    def _tighten(self, width: int) -> None:
        """Raise the bound at the budgets where it is furthest above the front."""
        instance, found = self.instance, self.incumbents
        if len(instance.share) == 1 or self.effort.proof_or_nothing:
            return
        if self.simplex is None:
            if len(instance.share) > MOST_LEVELS or len(instance.options) < _FEWEST_TO_TIGHTEN_FIRST:
                self.relaxations.append(LevelLines.of(instance, self.watch))
            self.simplex = Simplex(instance, self.watch)
            self.relaxations.append(self.simplex)
            self.simplex.add_aims(found.use[spread(found.use[:, 0], -np.expm1(-found.loss), 2 * _AIMS), 0])
        simplex = self.simplex
        most = np.exp(-np.max([own.least_loss(simplex.budgets) for own in self.relaxations], axis=0))
        for done in range(
            rounds := min(max(width * len(instance.options) // 50, _FEWEST_ROUNDS), _MOST_ROUNDS)
        ):
            held = np.exp(
                -np.minimum(
                    self.incumbents.best_loss(simplex.budgets[:, 0], np.inf), simplex.relaxed_optimum()
                )
            )
            shortfall = np.minimum(np.exp(-np.maximum(simplex.bounds, 0)), most) - held - _CLOSE_ENOUGH
            if shortfall.max() <= 0 or self.watch.expired():
                return
            choices = simplex.refine(
                shortfall * (1 + 1e-3 * np.exp(-np.maximum(simplex.bounds, 0))), _AIMS // 32, steps=6
            )
            self.incumbents = self.incumbents.merged(instance, instance.designs(choices), choices.__getitem__)
            self.watch.report("raising the bound", done, rounds)

    def _minimisers(self) -> Minimisers:
        """Sweep the multipliers. A cheap design may give up on high demands, so each cut-off gets a sweep."""
        instance, share = self.instance, self.instance.share
        limits = [instance.limit]
        if instance.weight_counts:
            heaviest = min(instance.limit[1], instance.most_from[0, 1])
            for weight in np.linspace(instance.least_from[0, 1], heaviest, _WEIGHT_FAMILIES + 1)[1:-1]:
                limits.append(np.where(np.arange(len(instance.limit)) == 1, int(weight), instance.limit))
        count = 32 if instance.weight_counts else int(np.clip(3 * len(instance.options), 64, 150))
        families = [
            (limit, top) for limit in limits for top in representative_levels(share, _LEVEL_FAMILIES)[::-1]
        ]
        found: list[Minimisers] = []
        for limit, top in families:
            if found and self.watch.expired():
                break
            weights = np.where(np.arange(len(share)) <= top, share, 0)
            found.append(sweep(instance, weights / weights.sum(), limit, count, self.watch, adapt=True))
            choices = with_splices(found[-1].choices)
            self.incumbents = self.incumbents.merged(instance, instance.designs(choices), choices.__getitem__)
            self.watch.report("a first front", len(found), len(families))
        return joined(found)

    def _improve(self, near: Bands, bands: Bands, width: int) -> None:
        unproven = bands.take(np.flatnonzero(np.isfinite(self.bound)))
        overlaps = (near.lowest[:, None] <= unproven.highest) & (near.highest[:, None] >= unproven.lowest)

        def one_pass(some: Bands, cutoff: np.ndarray) -> Found | None:
            return run_pass(self.instance, some, cutoff, width, self.watch.expired, roughly=True)

        list(self._passes("improving", near, np.asarray(overlaps.any(axis=1)), width, one_pass))

    def _prove(self, bands: Bands, wanted: np.ndarray, width: int) -> None:
        """Where no limit has a multiplier, try ignoring them: far more partial designs are then dominated."""
        instance, stop = self.instance, self.watch.expired
        unlimited = replace(
            instance, limit=np.where(np.arange(len(instance.limit)) == 0, instance.limit, UNLIMITED)
        )

        def without_limits(some: Bands, cutoff: np.ndarray) -> Found | None:
            return run_pass(unlimited, some._replace(lowest=0 * some.lowest), cutoff, width, stop)

        def with_limits(some: Bands, cutoff: np.ndarray) -> Found | None:
            return run_pass(instance, some, cutoff, width, stop)

        for rows, found in self._passes("proving", bands, wanted & self._limits_idle, width, without_limits):
            spoiled = self._won_by_infeasible(bands.take(rows), found)
            self._limits_idle[rows[spoiled]] = False
            self.bound[rows[~spoiled]] = np.maximum(self.bound[rows], found.cut_at)[~spoiled]
        for rows, found in self._passes("proving", bands, wanted & ~self._limits_idle, width, with_limits):
            self.bound[rows] = np.maximum(self.bound[rows], found.cut_at)

    def _won_by_infeasible(self, bands: Bands, found: Found) -> np.ndarray:
        """[band]: whether a design that passes a limit may have hidden a wanted one."""
        passing = found.designs.take(np.flatnonzero((found.designs.use > self.instance.limit).any(axis=1)))
        cost, loss = passing.use[:, :1], passing.loss(self.instance.share)[:, None]
        rival = self.incumbents.best_loss(np.maximum(cost, bands.lowest), np.inf)
        return ((cost <= bands.highest) & (loss <= rival * (1 + MARGIN))).any(axis=0)

    def _is_hopeless(self, bands: Bands, width: int) -> bool:
        """Before a long round, see how fast the labels multiply in the band that is least advanced."""
        stages = len(self.instance.options)
        work = np.isfinite(self.bound).sum() * _WIDENING * width * stages
        if not self.effort.proof_or_nothing or work < _LONG_ROUND:
            return False
        cutoff = self.incumbents.cutoffs(self.instance, bands, self.target_loss)
        start = bands.completion.value[0]
        hardest = np.argmin((self.bound - start) / np.maximum(cutoff - start, 1e-300), keepdims=True)
        band = bands.take(hardest)
        early, late = (
            stages_within(self.instance, band, cutoff[hardest], own, self.watch.expired)
            for own in _PROBE_WIDTHS
        )
        # Labels grow about as a power of the stage, until the bound thins them from half way on.
        power = np.log(_PROBE_WIDTHS[1] / _PROBE_WIDTHS[0]) / np.log((max(early, late) + 2) / (early + 1))
        if late < stages / 8 and power * np.log(stages / 2 / (late + 1)) > np.log(
            _HOPELESS * self.widest / _PROBE_WIDTHS[1]
        ):
            return not self.watch.expired()
        if work < 10 * _LONG_ROUND:
            return False
        return stages_within(self.instance, band, cutoff[hardest], self.widest, self.watch.expired) < stages

    def _passes(
        self, task: str, bands: Bands, wanted: np.ndarray, width: int, one_pass: Callable[..., Found | None]
    ) -> Iterator[tuple[np.ndarray, Found]]:
        """Run the bands in batches on several threads. The outcome does not depend on how many."""
        rows, size = np.flatnonzero(wanted), max(1, min(self.most_members, _MEMBERS_A_PASS) // width)
        batches = [rows[start : start + size] for start in range(0, len(rows), size)]
        if not batches:
            return
        cutoff = self.incumbents.cutoffs(self.instance, bands, self.target_loss)
        threads = max(1, min(os.cpu_count() or 1, 8, len(batches), self.most_members // (size * width)))
        with ThreadPoolExecutor(threads) as pool:
            try:
                results = (pool.map if threads > 1 else map)(
                    lambda batch: one_pass(bands.take(batch), cutoff[batch]), batches
                )
                for done, (batch, found) in enumerate(zip(batches, results, strict=True), 1):
                    if found:
                        self.incumbents = self.incumbents.merged(
                            self.instance, found.designs, found.choices_of
                        )
                        yield batch, found
                    self.watch.report(f"{task}, width {width:,}", done, len(batches))
            except BaseException:
                # The threads stop at their next look at the watch.
                self.watch.interrupted = True
                raise


def _around(instance: Instance, minimisers: Minimisers) -> Bands:
    """A band around each good minimiser, reaching to its neighbours."""
    designs = instance.designs(minimisers.choices)
    columns: list[Any] = [
        cost_then_weight(designs.use),
        designs.loss(instance.share),
        (designs.use > instance.limit).any(axis=1) * 1.0,
    ]
    rows = nondominated([*columns, *([designs.use[:, 1]] if instance.weight_counts else [])])
    minimisers = minimisers.take(rows[np.argsort(minimisers.cost[rows], kind="stable")])
    edges = np.concatenate([[0], minimisers.cost, [instance.most_from[0, 0]]]).clip(max=instance.limit[0])
    lowest, highest = edges[:-2], edges[2:]
    if instance.weight_counts:
        lowest, highest = np.full(len(rows), edges[0]), np.full(len(rows), edges[-1])
    return Bands(following(instance, minimisers.multipliers, minimisers.choices), lowest, highest)


def _bytes_a_member(instance: Instance) -> int:
    """A partial design, its copies while a stage is built, and its trail."""
    return 8 * SURPLUS * (8 * len(instance.share) + 4 * len(instance.limit) + 20) + 4 * len(instance.options)

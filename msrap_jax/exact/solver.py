"""The anytime search: anchors, then passes of the programme at rising widths until every band is proven."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from msrap_jax.exact.anchors import Anchors, joined, sweep, with_splices
from msrap_jax.exact.bounds import LevelLines, Lines, bands_of, representative_levels
from msrap_jax.exact.incumbents import MARGIN, Incumbents
from msrap_jax.exact.menu import Menu
from msrap_jax.exact.outlook import following, optimistic
from msrap_jax.exact.parts import cost_then_weight
from msrap_jax.exact.programme import SURPLUS, Bands, Found, run_pass
from msrap_jax.kernel.amounts import UNLIMITED
from msrap_jax.pareto.dominance import nondominated
from msrap_jax.problem.watch import Watch

ANY_WIDTH = sys.maxsize

_WIDENING = 4
_MEMBERS_A_PASS = 10_000
_LEVEL_FAMILIES, _WEIGHT_FAMILIES = 5, 8
# Members times subsystems: roughly ten seconds of work.
_LONG_ROUND = 5_000_000


class Effort(NamedTuple):
    width: int
    """The most partial designs that one band may hold."""
    memory: float
    """Bytes."""
    proof_or_nothing: bool = False
    """Give up as soon as it is clear that the proof will not fit."""


class Search:
    """Its state is sound after every step, so it can be stopped at any moment and asked for its answer."""

    def __init__(self, menu: Menu, target_loss: float | None, effort: Effort, watch: Watch) -> None:
        self.menu, self.target_loss, self.effort, self.watch = menu, target_loss, effort, watch
        self.most_members = max(1, int(effort.memory / _bytes_a_member(menu)))
        self.widest = min(effort.width, self.most_members)
        self.out_of_memory = False
        self.incumbents = Incumbents.none(menu)
        self.bounds: list[Lines | LevelLines] = []
        self.bands: Bands | None = None
        self.floor = np.zeros(0)
        """[band]: the least `loss + prices . use` of a wanted design not yet found. Infinite once proven."""
        self._limits_idle: Any = np.zeros(0, bool)

    @property
    def proven(self) -> bool:
        return self.bands is not None and bool(np.isinf(self.floor).all())

    def least_loss(self, use: np.ndarray) -> np.ndarray:
        """The least loss of any front design that costs no more (and weighs no more, if weight counts)."""
        menu = self.menu
        if self.bands is None:
            return np.zeros(len(use))
        open_rows = np.flatnonzero(np.isfinite(self.floor))
        bands = self.bands.take(open_rows)
        floors = Lines(bands.outlook.prices, self.floor[open_rows])

        def least_by_band(amounts: np.ndarray) -> np.ndarray:
            budget = menu.budgets(amounts)
            overall = np.max([bound.least_loss(budget) for bound in self.bounds], axis=0)
            return np.maximum(floors.each(budget), overall[:, None])

        least = least_by_band(use[:, : 2 if menu.weight_counts else 1])
        least = np.maximum(least, least_by_band(bands.highest[:, None]).diagonal())
        least = least.min(axis=1, initial=np.inf, where=bands.lowest <= use[:, :1])
        # Thinning may have dropped a design that was found, and that is better than this one.
        found = self.incumbents.best_loss(use[:, 0], np.inf)
        return least if menu.weight_counts else np.minimum(least, found)

    def run(self) -> None:
        menu = self.menu
        anchors = self._anchors()
        outlook = optimistic(menu, anchors.prices)
        self.bounds.append(Lines(outlook.prices, outlook.value[0]))
        bands = bands_of(menu, outlook.take(np.arange(1)) if menu.weight_counts else outlook)
        self.floor, self.bands = bands.outlook.value[0].copy(), bands
        self._limits_idle = ~bands.outlook.prices[:, 1:].any(axis=1) & (not menu.weight_counts)
        # With one level the bound is as good a guide as an anchor, and proving finds the same designs.
        near = _around(menu, anchors) if len(menu.share) > 1 or menu.weight_counts else None
        # A small plant can afford to start wide, and is then proven in fewer passes.
        width = min(64 if len(menu.options) <= 20 else 16, self.widest)
        while not self.proven and not self.watch.expired():
            if near:
                self._improve(near, bands, width)
            # Three objectives have one band for all costs, which gets the room of all the anchors.
            band_width = min(
                width * (len(near.lowest) if near and menu.weight_counts else 1), self.most_members
            )
            self._prove(bands, np.isfinite(self.floor), band_width)
            if self.proven or self.watch.expired():
                return
            if len(self.bounds) == 1 and len(menu.share) > 1:
                self.bounds.append(LevelLines.of(menu, self.watch))
            self.out_of_memory = band_width >= self.most_members or self._hardest_band_overflows(bands, width)
            if self.out_of_memory or width >= self.widest:
                return
            width = min(width * _WIDENING, self.widest)

    def _anchors(self) -> Anchors:
        """Sweep the prices. A cheap design may give up on high demands, so each cut-off gets a sweep."""
        menu, share = self.menu, self.menu.share
        limits = [menu.limit]
        if menu.weight_counts:
            heaviest = min(menu.limit[1], menu.most_from[0, 1])
            for weight in np.linspace(menu.least_from[0, 1], heaviest, _WEIGHT_FAMILIES + 1)[1:-1]:
                limits.append(np.where(np.arange(len(menu.limit)) == 1, int(weight), menu.limit))
        count = 32 if menu.weight_counts else int(np.clip(3 * len(menu.options), 64, 150))
        families = [
            (limit, top) for limit in limits for top in representative_levels(share, _LEVEL_FAMILIES)[::-1]
        ]
        found: list[Anchors] = []
        for limit, top in families:
            if found and self.watch.expired():
                break
            weights = np.where(np.arange(len(share)) <= top, share, 0)
            found.append(sweep(menu, weights / weights.sum(), limit, count, self.watch, adapt=True))
            choices = with_splices(found[-1].choices)
            self.incumbents = self.incumbents.merged(menu, menu.designs(choices), choices.__getitem__)
            self.watch.report("a first front", len(found), len(families))
        return joined(found)

    def _improve(self, near: Bands, bands: Bands, width: int) -> None:
        unproven = bands.take(np.flatnonzero(np.isfinite(self.floor)))
        overlaps = (near.lowest[:, None] <= unproven.highest) & (near.highest[:, None] >= unproven.lowest)

        def one_pass(some: Bands, ceiling: np.ndarray) -> Found | None:
            return run_pass(self.menu, some, ceiling, width, self.watch.expired, roughly=True)

        list(self._passes("improving", near, np.asarray(overlaps.any(axis=1)), width, one_pass))

    def _prove(self, bands: Bands, wanted: np.ndarray, width: int, give_up: bool = False) -> None:
        """Where no limit has a price, try ignoring them: far more partial designs are then dominated."""
        menu, stop = self.menu, self.watch.expired
        unlimited = replace(menu, limit=np.where(np.arange(len(menu.limit)) == 0, menu.limit, UNLIMITED))

        def without_limits(some: Bands, ceiling: np.ndarray) -> Found | None:
            return run_pass(
                unlimited, some._replace(lowest=0 * some.lowest), ceiling, width, stop, give_up=give_up
            )

        def with_limits(some: Bands, ceiling: np.ndarray) -> Found | None:
            return run_pass(menu, some, ceiling, width, stop, give_up=give_up)

        for rows, found in self._passes("proving", bands, wanted & self._limits_idle, width, without_limits):
            spoiled = self._won_by_infeasible(bands.take(rows), found)
            self._limits_idle[rows[spoiled]] = False
            self.floor[rows[~spoiled]] = np.maximum(self.floor[rows], found.cut_at)[~spoiled]
        for rows, found in self._passes("proving", bands, wanted & ~self._limits_idle, width, with_limits):
            self.floor[rows] = np.maximum(self.floor[rows], found.cut_at)

    def _won_by_infeasible(self, bands: Bands, found: Found) -> np.ndarray:
        """[band]: whether a design that passes a limit may have hidden a wanted one."""
        passing = found.designs.take(np.flatnonzero((found.designs.use > self.menu.limit).any(axis=1)))
        cost, loss = passing.use[:, :1], passing.loss(self.menu.share)[:, None]
        rival = self.incumbents.best_loss(np.maximum(cost, bands.lowest), np.inf)
        return ((cost <= bands.highest) & (loss <= rival * (1 + MARGIN))).any(axis=0)

    def _hardest_band_overflows(self, bands: Bands, width: int) -> bool:
        """Before a long round, try the band that is least advanced at full width, to fail early."""
        work = np.isfinite(self.floor).sum() * _WIDENING * width * len(self.menu.options)
        if not self.effort.proof_or_nothing or work < _LONG_ROUND:
            return False
        ceiling = self.incumbents.ceilings(self.menu, bands, self.target_loss)
        start = bands.outlook.value[0]
        hardest = np.argmin((self.floor - start) / np.maximum(ceiling - start, 1e-300))
        self._prove(bands, np.arange(len(ceiling)) == hardest, self.widest, give_up=True)
        return bool(np.isfinite(self.floor[hardest])) and not self.watch.expired()

    def _passes(
        self, task: str, bands: Bands, wanted: np.ndarray, width: int, one_pass: Callable[..., Found | None]
    ) -> Iterator[tuple[np.ndarray, Found]]:
        """Run the bands in batches on several threads. The outcome does not depend on how many."""
        rows, size = np.flatnonzero(wanted), max(1, min(self.most_members, _MEMBERS_A_PASS) // width)
        batches = [rows[start : start + size] for start in range(0, len(rows), size)]
        if not batches:
            return
        ceiling = self.incumbents.ceilings(self.menu, bands, self.target_loss)
        threads = max(1, min(os.cpu_count() or 1, 8, len(batches), self.most_members // (size * width)))
        with ThreadPoolExecutor(threads) as pool:
            try:
                results = (pool.map if threads > 1 else map)(
                    lambda batch: one_pass(bands.take(batch), ceiling[batch]), batches
                )
                for done, (batch, found) in enumerate(zip(batches, results, strict=True), 1):
                    if found:
                        self.incumbents = self.incumbents.merged(self.menu, found.designs, found.choices_of)
                        yield batch, found
                    self.watch.report(f"{task}, width {width:,}", done, len(batches))
            except BaseException:
                # The threads stop at their next look at the watch.
                self.watch.interrupted = True
                raise


def _around(menu: Menu, anchors: Anchors) -> Bands:
    """A band around each good anchor, reaching to its neighbours."""
    designs = menu.designs(anchors.choices)
    columns: list[Any] = [
        cost_then_weight(designs.use),
        designs.loss(menu.share),
        (designs.use > menu.limit).any(axis=1) * 1.0,
    ]
    rows = nondominated([*columns, *([designs.use[:, 1]] if menu.weight_counts else [])])
    anchors = anchors.take(rows[np.argsort(anchors.cost[rows], kind="stable")])
    edges = np.concatenate([[0], anchors.cost, [menu.most_from[0, 0]]]).clip(max=menu.limit[0])
    lowest, highest = edges[:-2], edges[2:]
    if menu.weight_counts:
        lowest, highest = np.full(len(rows), edges[0]), np.full(len(rows), edges[-1])
    return Bands(following(menu, anchors.prices, anchors.choices), lowest, highest)


def _bytes_a_member(menu: Menu) -> int:
    """A partial design, its copies while a stage is built, and its trail."""
    return 8 * SURPLUS * (8 * len(menu.share) + 4 * len(menu.limit) + 20) + 4 * len(menu.options)

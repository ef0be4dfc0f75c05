"""The encoding of designs that mix types: a gene is one subsystem's row of counts."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msrap_jax.kernel.draws import uniform
from msrap_jax.problem.system import Problem


class MixedSpace(NamedTuple):
    """Like `SingleTypeSpace`. Compositions are numbered by total, then in dictionary order."""

    subsystems: Any
    least: Any
    most: Any
    cap: Any
    """[subsystem, type]: the most units of the type, and 0 for padding."""
    ways: Any
    """[subsystem, type + 1, total]: in how many ways this type and the later ones can hold the total."""

    @classmethod
    def of(cls, problem: Problem) -> "MixedSpace":
        subsystems, types = problem.shape
        least, most = np.array([(part.min_units, part.max_units) for part in problem.subsystems], np.int32).T
        cap, ways = np.zeros(problem.shape, np.int32), np.zeros((subsystems, types + 1, most.max() + 1))
        ways[:, types, 0] = 1
        for i, subsystem in enumerate(problem.subsystems):
            cap[i, : len(subsystem.types)] = subsystem.type_caps
            for j in reversed(range(types)):
                ways[i, j] = np.convolve(ways[i, j + 1], np.ones(cap[i, j] + 1))[: ways.shape[2]]
        return cls(np.int32(subsystems), least, most, cap, ways)

    @property
    def design_shape(self) -> tuple[int, ...]:
        return self.cap.shape

    @property
    def by_total(self) -> Any:
        """[subsystem, total]: how many compositions there are."""
        total = np.arange(self.ways.shape[2])
        return self.ways[:, 0] * ((total >= self.least[:, None]) & (total <= self.most[:, None]))

    def draw(self, seed: Array, stream: int, subsystem: Array) -> Array:
        """Uniform over the compositions."""
        return self._draw(seed, stream, subsystem, self.by_total)

    def redraw(self, seed: Array, stream: int, subsystem: Array) -> Array:
        """The total is uniform, as without mixing: `draw` would rarely give a small one."""
        return self._draw(seed, stream, subsystem, (self.by_total > 0) * 1.0)

    def _draw(self, seed: Array, stream: int, subsystem: Array, total_weights: Array) -> Array:
        types = self.cap.shape[1]
        chances = jnp.moveaxis(uniform(seed, stream, (*subsystem.shape, types)), -1, 0)
        count = jnp.arange(self.ways.shape[2], dtype=jnp.int32)

        def hold(left: Array, turn: tuple[Array, Array]) -> tuple[Array, Array]:
            kind, chance = turn
            rest, cap = left[..., None] - count, self.cap[subsystem, kind][..., None]
            ways = self.ways[subsystem[..., None], kind + 1, jnp.maximum(rest, 0)]
            held = _pick(jnp.where((rest >= 0) & (count <= cap), ways, 0), chance)
            return left - held, held

        total = _pick(total_weights[subsystem], uniform(seed, stream + 1, subsystem.shape))
        return jnp.moveaxis(lax.scan(hold, total, (jnp.arange(types), chances))[1], 0, -1)

    def shift(self, seed: Array, stream: int, genes: Array, step: Array) -> tuple[Array, Array]:
        """Move one type's count by `step`: any type's up, or a held one's down."""
        movable = jnp.where(step[..., None] < 0, genes > 0, self.cap > 0)
        kind = _pick(movable * 1.0, uniform(seed, stream, step.shape))
        moved = genes.astype(jnp.int32) + step[..., None] * (kind[..., None] == jnp.arange(genes.shape[-1]))
        return moved, self.holds(moved)

    def holds(self, genes: Any) -> Any:
        total = genes.sum(axis=-1, dtype=np.int32)
        return (
            ((genes >= 0) & (genes <= self.cap)).all(axis=-1) & (total >= self.least) & (total <= self.most)
        )

    def decode(self, genes: Any) -> Any:
        return genes

    def encode(self, units: Any) -> tuple[Any, Any]:
        return units, self.holds(units)

    def option(self, genes: Array) -> Array:
        """[subsystem]: the number of each composition in one design."""
        subsystem, kind = jnp.arange(genes.shape[0])[:, None], jnp.arange(genes.shape[1])
        left = genes.sum(axis=1, keepdims=True) - (jnp.cumsum(genes, axis=1) - genes)
        up_to = jnp.cumsum(self.ways, axis=2)
        earlier = up_to[subsystem, kind + 1, left] - up_to[subsystem, kind + 1, left - genes]
        smaller = (self.by_total * (jnp.arange(self.ways.shape[2]) < left[:, :1])).sum(axis=1)
        return (smaller + earlier.sum(axis=1)).astype(jnp.int32)

    def compositions(
        self, subsystem: int, most_rows: int, floor: Any = 0, use: Any = None, room: Any = None
    ) -> np.ndarray | None:
        """On the host: one subsystem's compositions in order, or None if there are too many.

        Those listed hold at least `floor[type]`, and their `use[resource, type, count]` fits in `room`.
        """
        cap, most = self.cap[subsystem], self.most[subsystem]
        floor = np.broadcast_to(floor, cap.shape)
        rows = np.zeros((1, 0), np.int16)
        for kind in range(len(cap)):
            total = rows.sum(axis=1)
            lowest = np.maximum(floor[kind], self.least[subsystem] - total - cap[kind + 1 :].sum())
            sizes = np.maximum(np.minimum(cap[kind], most - total - floor[kind + 1 :].sum()) - lowest + 1, 0)
            if sizes.sum() > 20 * most_rows:
                return None
            counts = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes - lowest, sizes)
            rows = np.column_stack([np.repeat(rows, sizes, axis=0), counts.astype(np.int16)])
            if use is not None:
                rows = rows[(amounts_of(use, rows) <= room).all(axis=1)]
            if len(rows) > most_rows:
                return None
        return rows[np.argsort(rows.sum(axis=1), kind="stable")]


def amounts_of(use: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """[row, resource] from one subsystem's `use[resource, type, count]` and `counts[row, type]`."""
    total = np.zeros((len(counts), len(use)), np.int64)
    for kind, column in enumerate(counts.T):
        total += use[:, kind, column].T
    return total


def _pick(weights: Array, chance: Array) -> Array:
    """An index along the last axis, in proportion to the weights."""
    running = jnp.cumsum(weights, axis=-1)
    return (running <= chance[..., None] * running[..., -1:]).sum(axis=-1, dtype=jnp.int32)

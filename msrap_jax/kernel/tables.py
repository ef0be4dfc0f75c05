"""Every option of every subsystem, tabulated once. A design's score is then a gather and a product."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msrap_jax.kernel.amounts import ScaledAmounts
from msrap_jax.kernel.scores import column_types, score_columns
from msrap_jax.kernel.space import Space, narrowed, native_name
from msrap_jax.kernel.structure import Structure, cells_a_design, system_tails
from msrap_jax.native import operation


class Tables(NamedTuple):
    """Rows past a subsystem's last option, and columns past the last level, are padding."""

    meet: Any
    """[subsystem, option, level]: the chance of meeting the level, or with blocks, each of its thresholds."""
    miss: Any
    """The same for falling short of it."""
    use: Any
    """[subsystem, option, resource], in scaled integers."""


def padded_levels(chances: Any) -> Any:
    """Rows of whole vectors. Long ones are an odd number of cache lines, to spread them over the cache."""
    levels = chances.shape[-1]
    width = 1 << (levels - 1).bit_length() if levels <= 8 else (-(-levels // 8) | 1) * 8
    pad = jnp.pad if isinstance(chances, Array) else np.pad
    return pad(chances, [*[(0, 0)] * (chances.ndim - 1), (0, width - levels)])


def table_scores(
    designs: Array,
    space: Space,
    tables: Tables,
    amounts: ScaledAmounts,
    share: Array,
    structure: Structure | None,
) -> list[Array]:
    shared = [space, tables, share, amounts.limit, amounts.scale, structure]
    cells = (
        int(np.prod(space.design_shape)) + len(tables.meet) * tables.meet.shape[2] + cells_a_design(structure)
    )
    results = column_types(share, amounts.limit)
    return operation.run(native_name("score", space), _scores, [designs], shared, results, cells)


def _scores(
    designs: Array,
    space: Space,
    tables: Tables,
    share: Array,
    limit: Array,
    scale: Array,
    structure: Structure | None,
) -> list[Array]:
    genes = narrowed(designs)
    subsystems, options, _ = tables.use.shape
    row = space.option(genes) + options * jnp.arange(subsystems, dtype=jnp.int32)

    def rows(table: Array) -> Array:
        """[design, subsystem, column]. A gene that is out of range reads some row, and is refused below."""
        return jnp.take(lax.collapse(table, 0, 2), row.astype(jnp.uint32), axis=0, mode="clip")

    meet, miss = system_tails(structure, rows(tables.meet), rows(tables.miss))
    in_range, levels = space.holds(genes).all(axis=1), len(share)
    return score_columns(
        meet[:, :levels], miss[:, :levels], share, rows(tables.use).sum(axis=1), limit, scale, in_range
    )

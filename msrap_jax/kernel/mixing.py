"""The tails of subsystems that mix types: tabulated where the compositions are few, else convolved."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from msrap_jax.kernel import ugf
from msrap_jax.kernel.amounts import ScaledAmounts
from msrap_jax.kernel.lattice import Lattice
from msrap_jax.kernel.mixed_space import MixedSpace, amounts_of
from msrap_jax.kernel.precision import with_x64
from msrap_jax.kernel.scores import column_types, score_columns
from msrap_jax.kernel.space import narrowed
from msrap_jax.kernel.tables import Tables, padded_levels
from msrap_jax.native import operation

_MOST_COMPOSITIONS = 300_000
_MOST_TABLE_CELLS = 20_000_000
_MOST_OPERATIONS = 5e9
_CELLS_AT_ONCE = 2**18


def affordable_compositions(lattice: Lattice, most_units: int) -> int:
    """How many compositions of each subsystem it is reasonable to tabulate."""
    subsystems, _, states, terms = lattice.without.shape
    by_memory = _MOST_TABLE_CELLS / (subsystems * lattice.level_term.shape[2])
    by_time = _MOST_OPERATIONS / (subsystems * most_units * states * terms)
    return int(min(_MOST_COMPOSITIONS, by_memory, by_time))


def convolved_scores(
    designs: Array, space: Any, lattice: Lattice, probability: Array, amounts: ScaledAmounts, share: Array
) -> list[Array]:
    shared = [space, lattice, probability, amounts.use, share, amounts.limit, amounts.scale]
    cells = len(probability) * _cells(lattice)
    return operation.run(
        "score_mixtures", _scores, [designs], shared, column_types(share, amounts.limit), cells
    )


def _cells(lattice: Lattice) -> int:
    _, types, _, terms = lattice.without.shape
    return types + 2 * (terms + lattice.level_term.shape[2])


def _scores(
    designs: Array,
    space: MixedSpace,
    lattice: Lattice,
    probability: Array,
    use: Array,
    share: Array,
    limit: Array,
    scale: Array,
) -> list[Array]:
    counts = narrowed(designs)
    subsystem, kind = (jnp.arange(size) for size in space.design_shape)

    (tails,) = jax.vmap(_tails, (None, 0, None, None, None))(subsystem, counts, space, lattice, probability)
    meet, miss = ugf.in_series(tails[:, :, 0], tails[:, :, 1])
    totals = use.at[:, subsystem[:, None], kind, counts].get(mode="clip").sum(axis=(2, 3)).T
    return score_columns(meet, miss, share, totals, limit, scale, space.holds(counts).all(axis=1))


def _tails(
    subsystem: Array, counts: Array, space: MixedSpace, lattice: Lattice, probability: Array
) -> list[Array]:
    """[row, 2, level]: both tails of `counts[row, type]` units in `subsystem[row]`."""

    def one(i: Array, row: Array) -> Array:
        return ugf.at_levels(
            lattice, i, ugf.mixed_units(lattice, probability, i, row, space.ways.shape[2] - 1)
        )

    return [jax.vmap(one)(subsystem, counts)]


@jax.jit
def _block_tails(
    subsystem: Array, counts: Array, space: MixedSpace, lattice: Lattice, probability: Array
) -> Array:
    results = [((2, lattice.level_term.shape[2]), probability.dtype)]
    shared = [space, lattice, probability]
    return operation.run("mixture_tails", _tails, [subsystem, counts], shared, results, _cells(lattice))[0]


@with_x64
def composition_tails(
    space: Any, lattice: Lattice, probability: Array, rows: list[np.ndarray]
) -> list[np.ndarray]:
    """For each subsystem: [composition, 2, level] from its `rows[composition, type]`."""
    sizes = [len(counts) for counts in rows]
    block = int(np.clip(_CELLS_AT_ONCE // lattice.without.shape[3], 1, 2048))
    spare = block - sum(sizes) % block
    subsystem = np.pad(np.repeat(np.arange(len(rows), dtype=np.int32), sizes), (0, spare))
    counts = np.pad(np.concatenate(rows).astype(np.int32), ((0, spare), (0, 0)))
    shared = jax.device_put((space, lattice, probability))
    tails = [
        _block_tails(subsystem[start : start + block], counts[start : start + block], *shared)
        for start in range(0, len(counts), block)
    ]
    return np.split(np.concatenate(tails), np.cumsum(sizes))[:-1]


def mixed_tables(space: MixedSpace, lattice: Lattice, probability: Array, use: np.ndarray) -> Tables | None:
    """A row for every composition, or None where they are too many."""
    most = space.by_total.sum(axis=1).max()
    if most > affordable_compositions(lattice, int(space.most.max())):
        return None
    rows: list[Any] = [space.compositions(i, _MOST_COMPOSITIONS) for i in range(len(space.least))]
    chances = np.zeros((2, len(rows), int(most), lattice.level_term.shape[2]))
    totals = np.zeros((len(rows), int(most), len(use)), np.int64)
    for i, tails in enumerate(composition_tails(space, lattice, probability, rows)):
        chances[:, i, : len(tails)] = tails.swapaxes(0, 1)
        totals[i, : len(tails)] = amounts_of(use[:, i], rows[i])
    meet, miss = padded_levels(chances)
    return Tables(meet, miss, totals)

"""The tails of subsystems that mix types: tabulated where the compositions are few, else convolved."""

from functools import partial

import jax
import numpy as np
from jax import Array

from msrap_jax.kernel import ugf
from msrap_jax.kernel.lattice import Lattice
from msrap_jax.kernel.mixed_space import MixedSpace
from msrap_jax.kernel.precision import with_x64

_MOST_COMPOSITIONS = 300_000
_MOST_TABLE_CELLS = 20_000_000
_MOST_OPERATIONS = 5e9
CELLS_AT_ONCE = 2**18


def affordable_compositions(lattice: Lattice, most_units: int) -> int:
    """How many compositions of each subsystem it is reasonable to tabulate."""
    subsystems, _, states, terms = lattice.without.shape
    by_memory = _MOST_TABLE_CELLS / (subsystems * lattice.level_term.shape[2])
    by_time = _MOST_OPERATIONS / (subsystems * most_units * states * terms)
    return int(min(_MOST_COMPOSITIONS, by_memory, by_time))


@partial(jax.jit, static_argnums=4)
def _block_tails(
    lattice: Lattice, probability: Array, subsystem: Array, counts: Array, most_units: int
) -> Array:
    return jax.vmap(
        lambda i, row: ugf.at_levels(lattice, i, ugf.mixed_units(lattice, probability, i, row, most_units))
    )(subsystem, counts)


@with_x64
def composition_tails(
    lattice: Lattice, probability: Array, rows: list[np.ndarray], most_units: int
) -> list[np.ndarray]:
    """For each subsystem: [composition, 2, level] from its `rows[composition, type]`."""
    sizes = [len(counts) for counts in rows]
    block = int(np.clip(CELLS_AT_ONCE // lattice.without.shape[3], 1, 2048))
    spare = block - sum(sizes) % block
    subsystem = np.pad(np.repeat(np.arange(len(rows), dtype=np.int32), sizes), (0, spare))
    counts = np.pad(np.concatenate(rows).astype(np.int32), ((0, spare), (0, 0)))
    tails = [
        _block_tails(
            lattice, probability, subsystem[start : start + block], counts[start : start + block], most_units
        )
        for start in range(0, len(counts), block)
    ]
    return np.split(np.concatenate(tails), np.cumsum(sizes))[:-1]


def mixed_tables(
    space: MixedSpace, lattice: Lattice, probability: Array, most_units: int
) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
    """`meet` and `miss` for every composition, or None where they are too many."""
    most = space.by_total.sum(axis=1).max()
    if most > affordable_compositions(lattice, most_units):
        return None, None
    rows = [space.compositions(i, _MOST_COMPOSITIONS) for i in range(len(space.least))]
    table = np.full((2, len(rows), int(most), lattice.level_term.shape[2]), np.nan)
    for i, tails in enumerate(composition_tails(lattice, probability, rows, most_units)):  # type: ignore[arg-type]
        table[:, i, : len(tails)] = tails.swapaxes(0, 1)
    return table[0], table[1]

"""A problem as a pytree of fixed-size arrays."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from msrap_jax.kernel import ugf
from msrap_jax.kernel.amounts import UNLIMITED, scaled_amounts
from msrap_jax.kernel.lattice import Lattice, build_lattice
from msrap_jax.kernel.pairs import Pairs, merged_pairs
from msrap_jax.kernel.precision import with_x64
from msrap_jax.kernel.space import SingleTypeSpace, Space
from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import brief, fault
from msrap_jax.problem.system import Problem

# A row for every value of a byte lets the compiler drop its bounds checks, and the 32 spare rows keep
# the subsystems' tables out of each other's cache sets.
_BYTE_ROWS = 256 + 32
_BYTE_TABLE_CELLS = 1_000_000


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Model:
    """What `build` returns. Only `probability` and `with_probability` are public.

    Rows of a table past a subsystem's last option hold NaN, and every table ends in such a row, so a
    design that is out of range cannot get a plausible score.
    """

    probability: Array
    """[subsystem, type, state], states in the order given; padding is 0."""
    lattice: Lattice
    space: Space
    share: Array
    """[level]: the share of the time at each demand level, lowest level first."""
    meet: Array
    """[subsystem, option, level]: the chance of meeting the level."""
    miss: Array
    """[subsystem, option, level]: the chance of falling short of it."""
    use: Array
    """[resource, subsystem, option], scaled to whole numbers: float64, or int64 if totals pass 2**53."""
    limit: Array
    scale: Array
    pairs: Pairs | None
    resources: tuple[str, ...] = field(metadata={"static": True})
    most_units: int = field(metadata={"static": True})
    gene_dtype: str = field(metadata={"static": True})

    @with_x64
    def with_probability(self, probability: Any) -> "Model":
        """The same model with other state probabilities. Differentiable, and works under `jit`."""
        probability = jnp.asarray(probability, jnp.float64)
        if probability.shape != self.probability.shape:
            raise fault(f"probability has shape {probability.shape}, and must have {self.probability.shape}")
        meet, miss = _tabulate(self.lattice, self.space, probability, self.most_units, self.meet.shape[1])
        return replace(self, probability=probability, meet=meet, miss=miss, pairs=None)


@with_x64
def build(problem: Problem) -> Model:
    """Compose the UGF of every subsystem option once, and read off its chance of meeting each demand."""
    if not isinstance(problem, Problem):
        raise fault(f"expected a Problem, not {brief(problem)}; use msrap_jax.load to read one")
    space = SingleTypeSpace.of(problem)
    amounts = scaled_amounts(problem)
    lattice, share = build_lattice(problem)
    most_units = amounts.use.shape[-1] - 1
    ceilings.check_ceiling(
        lattice.level_term.size * (most_units + 1),
        ceilings.TABLE_CELLS,
        "pairs of an option and a distinct demand level",
        "group the demand into fewer levels, or lower max_units",
    )
    options = int(space.options.max())
    rows = table_rows(len(problem.subsystems), options, len(share))
    genes = np.broadcast_to(np.arange(rows)[:, None], (rows, len(problem.subsystems)))
    real = genes < space.options
    kind, count = space.kind_and_count(np.where(real, genes, 0))
    use = np.where(real, amounts.use[:, np.arange(len(problem.subsystems)), kind, count], 0).swapaxes(1, 2)
    if use.max(axis=2).sum(axis=1).max() < 2**53:
        use = np.where(real.T, use, np.nan)
    limit = (
        amounts.limit
        if use.dtype == np.int64
        else np.where(amounts.limit == UNLIMITED, np.inf, amounts.limit)
    )
    probability = _probabilities(problem, lattice.without.shape[2])
    lattice, space, probability = jax.device_put((lattice, space, probability))
    meet, miss = _tabulate(lattice, space, probability, most_units, rows)
    pairs = merged_pairs(meet, miss, use, options)
    share, use, limit, scale, pairs = jax.device_put((share, use, limit, amounts.scale, pairs))
    return Model(
        probability=probability,
        lattice=lattice,
        space=space,
        share=share,
        meet=meet,
        miss=miss,
        use=use,
        limit=limit,
        scale=scale,
        pairs=pairs,
        resources=problem.resources,
        most_units=most_units,
        gene_dtype=np.min_scalar_type(options).name,
    )


def table_rows(subsystems: int, options: int, levels: int) -> int:
    if options < 256 and subsystems * _BYTE_ROWS * levels <= _BYTE_TABLE_CELLS:
        return _BYTE_ROWS
    return options + 1


def _probabilities(problem: Problem, states: int) -> np.ndarray:
    probability = np.zeros((*problem.shape, states))
    for i, subsystem in enumerate(problem.subsystems):
        for j, kind in enumerate(subsystem.types):
            probability[i, j, : len(kind.states)] = [float(chance) for _, chance in kind.states]
    return probability


@partial(jax.jit, static_argnums=(3, 4))
def _tabulate(
    lattice: Lattice, space: Space, probability: Array, most_units: int, rows: int
) -> tuple[Array, Array]:
    subsystems = len(probability)
    genes = jnp.broadcast_to(jnp.arange(rows, dtype=jnp.int32)[:, None], (rows, subsystems))
    kind, count = space.kind_and_count(genes)
    tails = ugf.identical_units(lattice, probability, most_units)[
        jnp.arange(subsystems)[:, None], kind.T, count.T
    ]
    tails = jnp.where(space.holds(genes).T[..., None, None], tails, jnp.nan)
    return tails[:, :, 0], tails[:, :, 1]

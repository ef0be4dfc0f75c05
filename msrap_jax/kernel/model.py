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
from msrap_jax.kernel.mixed_space import MixedSpace
from msrap_jax.kernel.mixing import mixed_tables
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

    probability: Any
    """[subsystem, type, state], states in the order given; padding is 0."""
    state_capacity: Any
    lattice: Lattice
    space: Space
    level: Any
    """The demand levels, lowest first. Those that no design can tell apart are merged."""
    share: Any
    """[level]: its share of the time."""
    meet: Any
    """[subsystem, option, level]: the chance of meeting the level. None if each design must be convolved."""
    miss: Any
    """The same for falling short of it."""
    use: Any
    """Scaled to whole numbers. [resource, subsystem, option] as float64, or as int64 if totals pass 2**53.
    With mixing, [resource, subsystem, type, count] as int64."""
    limit: Any
    scale: Any
    pairs: Pairs | None
    resources: tuple[str, ...] = field(metadata={"static": True})
    most_units: int = field(metadata={"static": True})
    gene_dtype: str = field(metadata={"static": True})

    @with_x64
    def with_probability(self, probability: Any) -> "Model":
        """The same model with other state probabilities. Differentiable, and works under `jit`."""
        probability = jnp.asarray(probability, self.probability.dtype)
        if probability.shape != self.probability.shape:
            raise fault(f"probability has shape {probability.shape}, and must have {self.probability.shape}")
        meet = miss = None
        if isinstance(self.space, SingleTypeSpace):
            meet, miss = _tabulate(self.lattice, self.space, probability, self.most_units, self.meet.shape[1])
        return replace(self, probability=probability, meet=meet, miss=miss, pairs=None)


@with_x64
def build(problem: Problem, *, precision: str = "float64", tabulate_mixtures: bool = True) -> Model:
    """Compose the UGF of every subsystem option once, and read off its chance of meeting each demand.

    Mixtures that are too many to tabulate are convolved design by design, inside `evaluate`.
    `tabulate_mixtures=False` asks for that anyway, which is quicker for a few designs.
    With `precision="float32"`, availabilities are computed in single precision. Amounts stay exact.
    """
    if not isinstance(problem, Problem):
        raise fault(f"expected a Problem, not {brief(problem)}; use msrap_jax.load to read one")
    if precision not in ("float64", "float32"):
        raise fault(f"precision is float64 or float32, not {brief(precision)}")
    amounts = scaled_amounts(problem)
    lattice, level, share = build_lattice(problem)
    capacity, probability = _states(problem, lattice.without.shape[2])
    most_units = amounts.use.shape[-1] - 1
    space = MixedSpace.of(problem) if problem.mixing else SingleTypeSpace.of(problem)
    model = Model(
        probability=probability,
        state_capacity=capacity,
        lattice=lattice,
        space=space,
        level=level,
        share=share,
        meet=None,
        miss=None,
        use=amounts.use,
        limit=amounts.limit,
        scale=amounts.scale,
        pairs=None,
        resources=problem.resources,
        most_units=most_units,
        # The largest value stays free, to mark a gene that is out of range.
        gene_dtype=np.min_scalar_type(
            most_units + 1 if isinstance(space, MixedSpace) else space.options.max()
        ).name,
    )
    if isinstance(space, SingleTypeSpace):
        model = _with_option_tables(model, space)
    elif tabulate_mixtures:
        meet, miss = mixed_tables(space, lattice, probability, most_units)
        model = replace(model, meet=meet, miss=miss)
    return jax.device_put(model if precision == "float64" else in_float32(model))


def in_float32(model: Model) -> Model:
    """The tables were composed in float64, and are rounded once."""
    chances = {name: getattr(model, name) for name in ("probability", "share", "meet", "miss")}
    use = np.asarray(model.use)
    if use.dtype == np.float64 and np.nanmax(use, axis=2).sum(axis=1).max() < 2**24:
        chances["use"] = model.use
    return replace(model, pairs=None, **jax.tree.map(lambda table: table.astype(np.float32), chances))


def _with_option_tables(model: Model, space: SingleTypeSpace) -> Model:
    ceilings.check_ceiling(
        model.lattice.level_term.size * (model.most_units + 1),
        ceilings.TABLE_CELLS,
        "pairs of an option and a distinct demand level",
        "group the demand into fewer levels, or lower max_units",
    )
    subsystems, options = len(space.least), int(space.options.max())
    rows = table_rows(subsystems, options, len(model.share))
    genes = np.broadcast_to(np.arange(rows)[:, None], (rows, subsystems))
    real = genes < space.options
    kind, count = space.kind_and_count(np.where(real, genes, 0))
    use, limit = (
        np.where(real, model.use[:, np.arange(subsystems), kind, count], 0).swapaxes(1, 2),
        model.limit,
    )
    if use.max(axis=2).sum(axis=1).max() < 2**53:
        use, limit = np.where(real.T, use, np.nan), np.where(limit == UNLIMITED, np.inf, limit)
    meet, miss = _tabulate(model.lattice, space, model.probability, model.most_units, rows)
    return replace(
        model, meet=meet, miss=miss, use=use, limit=limit, pairs=merged_pairs(meet, miss, use, options)
    )


def table_rows(subsystems: int, options: int, levels: int) -> int:
    if options < 256 and subsystems * _BYTE_ROWS * levels <= _BYTE_TABLE_CELLS:
        return _BYTE_ROWS
    return options + 1


def _states(problem: Problem, states: int) -> np.ndarray:
    """[2, subsystem, type, state]: capacities and probabilities."""
    table = np.zeros((*problem.shape, states, 2))
    for i, subsystem in enumerate(problem.subsystems):
        for j, kind in enumerate(subsystem.types):
            table[i, j, : len(kind.states)] = [
                (float(capacity), float(chance)) for capacity, chance in kind.states
            ]
    return np.moveaxis(table, -1, 0)


@partial(jax.jit, static_argnums=(3, 4))
def _tabulate(
    lattice: Lattice, space: SingleTypeSpace, probability: Array, most_units: int, rows: int
) -> tuple[Array, Array]:
    subsystems = len(probability)
    genes = jnp.broadcast_to(jnp.arange(rows, dtype=jnp.int32)[:, None], (rows, subsystems))
    kind, count = space.kind_and_count(genes)
    tails = ugf.identical_units(lattice, probability, most_units)[
        jnp.arange(subsystems)[:, None], kind.T, count.T
    ]
    tails = jnp.where(space.holds(genes).T[..., None, None], tails, jnp.nan)
    return tails[:, :, 0], tails[:, :, 1]

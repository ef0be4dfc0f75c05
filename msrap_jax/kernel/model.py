"""A problem as a pytree of fixed-size arrays."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from msrap_jax.kernel import ugf
from msrap_jax.kernel.amounts import ScaledAmounts, scaled_amounts
from msrap_jax.kernel.lattice import Lattice, build_lattice
from msrap_jax.kernel.mixed_space import MixedSpace
from msrap_jax.kernel.mixing import mixed_tables
from msrap_jax.kernel.precision import pickled_whole, with_x64
from msrap_jax.kernel.space import SingleTypeSpace, Space
from msrap_jax.kernel.tables import Tables, padded_levels
from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import brief, fault
from msrap_jax.problem.system import Problem

_STEPS_IN_NUMPY = 20_000_000


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Model:
    """What `build` returns. Only `probability` and `with_probability` are public."""

    probability: Any
    """[subsystem, type, state], states in the order given; padding is 0."""
    state_capacity: Any
    lattice: Lattice
    space: Space
    level: Any
    """The demand levels, lowest first. Those that no design can tell apart are merged."""
    share: Any
    """[level]: its share of the time."""
    amounts: ScaledAmounts
    tables: Tables | None
    """None if each design must be convolved."""
    resources: tuple[str, ...] = field(metadata={"static": True})
    most_units: int = field(metadata={"static": True})
    gene_dtype: str = field(metadata={"static": True})

    @with_x64
    def with_probability(self, probability: Any) -> "Model":
        """The same model with other state probabilities. Differentiable, and works under `jit`."""
        self.check_precision()
        probability = jnp.asarray(probability, self.probability.dtype)
        if probability.shape != self.probability.shape:
            raise fault(f"probability has shape {probability.shape}, and must have {self.probability.shape}")
        if self.tables is None or isinstance(self.space, MixedSpace):
            return replace(self, probability=probability, tables=None)
        meet, miss = _tabulate_compiled(
            self.lattice, self.space, probability, self.most_units, self.tables.meet.shape[1]
        )
        return replace(self, probability=probability, tables=self.tables._replace(meet=meet, miss=miss))

    def check_precision(self) -> None:
        if self.amounts.limit.dtype != np.int64:
            raise fault(
                "JAX has narrowed this Model to 32 bits, as it does to NumPy arrays outside 64-bit mode, "
                "and it would score wrongly; first put it on the device: "
                "`with jax.enable_x64(True): model = jax.device_put(model)`"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return pickled_whole(Model, tuple(getattr(self, part.name) for part in fields(self)))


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
    tables = None
    if isinstance(space, SingleTypeSpace):
        tables = _option_tables(space, lattice, probability, amounts.use)
    elif tabulate_mixtures:
        tables = mixed_tables(space, lattice, probability, amounts.use)
    model = Model(
        probability=probability,
        state_capacity=capacity,
        lattice=lattice,
        space=space,
        level=level,
        share=share,
        amounts=amounts,
        tables=tables,
        resources=problem.resources,
        most_units=most_units,
        # The largest value stays free, to mark a gene that is out of range.
        gene_dtype=np.min_scalar_type(
            most_units + 1 if isinstance(space, MixedSpace) else space.options.max()
        ).name,
    )
    return jax.device_put(model if precision == "float64" else _in_float32(model))


def _in_float32(model: Model) -> Model:
    """The tables were composed in float64, and are rounded once."""
    chances = {name: getattr(model, name) for name in ("probability", "share", "tables")}
    return replace(model, **jax.tree.map(lambda x: x.astype(np.float32) if x.dtype == float else x, chances))


def _option_tables(space: SingleTypeSpace, lattice: Lattice, probability: Any, use: np.ndarray) -> Tables:
    ceilings.check_ceiling(
        lattice.level_term.size * use.shape[-1],
        ceilings.TABLE_CELLS,
        "pairs of an option and a distinct demand level",
        "group the demand into fewer levels, or lower max_units",
    )
    rows = int(space.options.max())
    kind, count = _kinds_and_counts(space, rows)
    tabulate = _tabulate if lattice.without.size * use.shape[-1] <= _STEPS_IN_NUMPY else _tabulate_compiled
    chances = map(np.asarray, tabulate(lattice, space, probability, use.shape[-1] - 1, rows))
    # As XLA does, take a chance too small for float64's full precision as 0.
    meet, miss = (np.where(table < np.finfo(float).tiny, 0, table) for table in chances)
    return Tables(meet, miss, np.moveaxis(use, 0, -1)[np.arange(len(kind))[:, None], kind, count])


def _kinds_and_counts(space: SingleTypeSpace, rows: int) -> tuple[Any, Any]:
    """[subsystem, option], with each subsystem's last option repeated to fill its rows."""
    genes = np.arange(rows, dtype=np.int32)[:, None]
    kind, count = space.kind_and_count(genes - (genes >= space.options) * (genes - space.options + 1))
    return kind.T, count.T


def _states(problem: Problem, states: int) -> np.ndarray:
    """[2, subsystem, type, state]: capacities and probabilities."""
    table = np.zeros((*problem.shape, states, 2))
    for i, subsystem in enumerate(problem.subsystems):
        for j, kind in enumerate(subsystem.types):
            table[i, j, : len(kind.states)] = [
                (float(capacity), float(chance)) for capacity, chance in kind.states
            ]
    return np.moveaxis(table, -1, 0)


def _tabulate(
    lattice: Lattice, space: SingleTypeSpace, probability: Array, most_units: int, rows: int
) -> tuple[Array, Array]:
    kind, count = _kinds_and_counts(space, rows)
    tails = ugf.identical_units(lattice, probability, most_units)[count, np.arange(len(kind))[:, None], kind]
    return padded_levels(tails[:, :, 0]), padded_levels(tails[:, :, 1])


_tabulate_compiled = jax.jit(_tabulate, static_argnums=(3, 4))

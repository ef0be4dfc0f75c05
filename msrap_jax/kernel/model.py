"""A problem as a pytree of fixed-size arrays."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from msrap_jax.kernel.amounts import ScaledAmounts, scaled_amounts
from msrap_jax.kernel.holdings import Equipment, Features, has_features
from msrap_jax.kernel.lattice import Lattice, build_lattice
from msrap_jax.kernel.mixed_space import MixedSpace
from msrap_jax.kernel.precision import pickled_whole, with_x64
from msrap_jax.kernel.space import SingleTypeSpace, Space
from msrap_jax.kernel.structure import Structure
from msrap_jax.kernel.survey import survey_of
from msrap_jax.kernel.tables import Tables
from msrap_jax.kernel.tabulation import like_units, mixed_tables, option_tables
from msrap_jax.kernel.ugf import Length
from msrap_jax.problem.faults import fault
from msrap_jax.problem.questions import check_precision
from msrap_jax.problem.system import Problem, checked_problem

_FEW_COMPOSITIONS = 20_000


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Model:
    """What `build` returns. Only `probability` and `with_probability` are public."""

    probability: Any
    """[subsystem, type, state], states in the order given; padding is 0."""
    state_capacity: Any
    """The same for capacities, in the system's unit."""
    lattice: Lattice
    space: Space
    level: Any
    """[subsystem, column]: the thresholds at which its tails are taken, in the system's unit."""
    share: Any
    """[level]: each demand level's share of the time, lowest first."""
    structure: Structure | None
    """None if all subsystems stand in series."""
    amounts: ScaledAmounts
    tables: Tables | None
    """None if each design must be convolved."""
    features: Features
    outage_cost: Any
    """What being down all the time would cost, or None."""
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
        if self.tables is None or isinstance(self.space, MixedSpace) or not self.features.is_plain:
            return replace(self, probability=probability, tables=None)
        meet, miss = like_units(
            self.lattice, self.space, probability, self.most_units, self.tables.meet.shape[1]
        )
        return replace(self, probability=probability, tables=self.tables._replace(meet=meet, miss=miss))

    @property
    def equipment(self) -> Equipment:
        return Equipment(self.lattice, self.probability, self.features, Length(self.most_units))

    @property
    def installed(self) -> np.ndarray:
        """[subsystem, type], on the host."""
        installed = self.features.installed
        return np.zeros(self.space.units_shape, np.int32) if installed is None else np.asarray(installed)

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
    checked_problem(problem)
    check_precision(precision)
    amounts = scaled_amounts(problem)
    survey = survey_of(problem)
    lattice, features = build_lattice(problem, survey), Features.of(problem, survey)
    capacity, probability = _states(problem, survey.states)
    held = zip(problem.subsystems, problem.ranges, strict=True)
    most_units = max(1, *(sum(part.installed) + allowed.most for part, allowed in held))
    equipment = Equipment(lattice, probability, features, Length(most_units))
    space = MixedSpace.of(problem) if problem.mixing else SingleTypeSpace.of(problem)
    tables = None
    if isinstance(space, SingleTypeSpace):
        tables = option_tables(space, equipment, amounts.use)
    elif tabulate_mixtures:
        tables = mixed_tables(space, equipment, amounts.use)
    factors = np.array([float(problem.capacity_factor(part)) for part in problem.subsystems])
    model = Model(
        probability=probability,
        state_capacity=capacity,
        lattice=lattice,
        space=space,
        level=np.array(survey.thresholds, float) * factors[:, None] / 10.0**survey.places,
        structure=Structure.of(survey.wiring, survey.outputs) if survey.wiring else None,
        share=survey.share,
        amounts=amounts,
        tables=tables,
        features=features,
        outage_cost=problem.outage_cost,
        resources=problem.resources,
        most_units=most_units,
        # The largest value stays free, to mark a gene that is out of range.
        gene_dtype=np.min_scalar_type(
            most_units + 1 if isinstance(space, MixedSpace) else space.options.max()
        ).name,
    )
    return jax.device_put(model if precision == "float64" else _in_float32(model))


def build_for_few(problem: Problem) -> Model:
    """For scoring a few designs. Convolving a plant's features takes longer to compile than small tables."""
    is_small = problem.mixing and MixedSpace.of(problem).by_total.sum() <= _FEW_COMPOSITIONS
    return build(problem, tabulate_mixtures=is_small and any(map(has_features, problem.subsystems)))


def _in_float32(model: Model) -> Model:
    """The tables were composed in float64, and are rounded once."""
    chances = {name: getattr(model, name) for name in ("probability", "share", "tables")}
    return replace(model, **jax.tree.map(lambda x: x.astype(np.float32) if x.dtype == float else x, chances))


def _states(problem: Problem, states: int) -> np.ndarray:
    """[2, subsystem, type, state]: capacities and probabilities."""
    table = np.zeros((*problem.shape, states, 2))
    for i, subsystem in enumerate(problem.subsystems):
        factor = float(problem.capacity_factor(subsystem))
        for j, kind in enumerate(subsystem.types):
            table[i, j, : len(kind.states)] = [
                (float(capacity) * factor, float(chance)) for capacity, chance in kind.states
            ]
    return np.moveaxis(table, -1, 0)

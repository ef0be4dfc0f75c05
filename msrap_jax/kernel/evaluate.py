"""The batch evaluator."""

from functools import partial
from typing import Any

import jax
from jax import Array
from jax.sharding import NamedSharding

from msrap_jax.kernel.designs import as_rows, checked_designs
from msrap_jax.kernel.devices import spread_by_rows
from msrap_jax.kernel.mixing import convolved_scores
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.precision import with_x64
from msrap_jax.kernel.scores import Scores, named_scores
from msrap_jax.kernel.tables import table_scores


@with_x64
def evaluate(model: Model, designs: Any) -> Scores:
    """Score encoded designs, with any leading batch axes. Pure: works under `jit`, `vmap` and `grad`.

    A = sum over levels m of share[m] * product over subsystems i of P(G_i >= d_m). Unavailability
    is summed on its own, from the chances of falling short, and is never 1 - A.

    >>> import jax, msrap_jax as mj
    >>> model = mj.build(mj.load("taboada"))
    >>> mj.evaluate(model, mj.sample(jax.random.key(0), model, 1000)).to_numpy().availability.shape
    (1000,)
    """
    designs = checked_designs(model, designs)
    if spread := spread_by_rows(designs, len(model.space.design_shape)):
        return _on_each_device(spread, model, designs)
    return _evaluate(model, designs)


@partial(jax.jit, static_argnums=0)
def _on_each_device(spread: NamedSharding, model: Model, designs: Array) -> Scores:
    """XLA cannot split a native call, or a loop over blocks, between devices by itself."""
    specs: Any = {"in_specs": (jax.P(), spread.spec), "out_specs": spread.spec}
    return jax.shard_map(_evaluate, mesh=spread.mesh, check_vma=False, **specs)(model, designs)


@jax.jit
def _evaluate(model: Model, designs: Array) -> Scores:
    batch, rows = as_rows(designs, model.space.design_shape)
    if model.tables is None:
        columns = convolved_scores(
            rows, model.space, model.equipment, model.amounts, model.share, model.structure
        )
    else:
        columns = table_scores(rows, model.space, model.tables, model.amounts, model.share, model.structure)
    return named_scores([column.reshape(batch) for column in columns], model.resources)

"""Making encoded designs, and turning them to and from `units[..., subsystem, type]`."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from msrap_jax.kernel.draws import seed_of
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.precision import with_x64
from msrap_jax.kernel.space import every_gene
from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import brief, fault
from msrap_jax.problem.values import whole


@with_x64
def sample(key: Array, model: Model, count: int) -> Array:
    """`count` encoded designs, uniform over all designs, whether or not they keep the limits."""
    if not hasattr(key, "dtype"):
        raise fault(f"key must be a JAX key such as jax.random.key(0), not {brief(key)}")
    return _sample(key, _checked(model), whole(count, "count"))


@partial(jax.jit, static_argnums=2)
def _sample(key: Array, model: Model, count: int) -> Array:
    return model.space.draw(seed_of(key), 0, every_gene(model.space, count)).astype(model.gene_dtype)


@with_x64
def decode(model: Model, designs: Any) -> Array:
    """`units[..., subsystem, type]`. A gene that is out of range gives a row of -1."""
    return _decode(model, checked_designs(model, designs))


@jax.jit
def _decode(model: Model, designs: Array) -> Array:
    genes = _narrowed(designs, 2**22)
    return jnp.where(model.space.holds(genes)[..., None], model.space.decode(genes), -1).astype(jnp.int32)


@with_x64
def encode(model: Model, units: Any) -> Array:
    """Encoded designs from `units[..., subsystem, type]`; rows may be as short as their own subsystem.

    A design that is out of range raises `InputError`. Under `jit` or `vmap`, where nothing can be
    raised, it gets genes that score NaN.
    """
    shape = _checked(model).probability.shape[:2]
    units = _integers(_squared_off(units, shape[1]), shape, "units")
    designs, in_range = encode_with_mask(model, units)
    if not isinstance(in_range, jax.core.Tracer) and not np.asarray(in_range).all():
        *design, subsystem = np.argwhere(~np.asarray(in_range))[0].tolist()
        row = np.asarray(units)[(*design, subsystem)].tolist()
        raise fault(
            f"units{[*design, subsystem]} is {row}, which that subsystem cannot hold; "
            "check min_units, max_units, the number of types, and mixing"
        )
    return designs


@jax.jit
def encode_with_mask(model: Model, units: Array) -> tuple[Array, Array]:
    """The designs, and [..., subsystem]: whether each gene is in range."""
    genes, in_range = model.space.encode(_narrowed(units, ceilings.UNITS + 1))
    mask = jnp.expand_dims(in_range, range(in_range.ndim, genes.ndim))
    return jnp.where(mask, genes, np.iinfo(model.gene_dtype).max).astype(model.gene_dtype), in_range


def _narrowed(values: Array, too_large: int) -> Array:
    """As int32, with negative and huge values made `too_large` so that none can wrap into range."""
    return jnp.minimum(values.astype(jnp.uint64), too_large).astype(jnp.int32)


def _checked(model: Model) -> Model:
    if not isinstance(model, Model):
        raise fault(f"expected a Model, not {brief(model)}; make one with msrap_jax.build(problem)")
    return model


def checked_designs(model: Model, designs: Any) -> Any:
    return _integers(designs, _checked(model).space.design_shape, "designs (see encode)")


def _integers(values: Any, shape: tuple[int, ...], what: str) -> Any:
    if not isinstance(values, jax.Array):
        try:
            values = np.asarray(values)
        except ValueError:
            raise fault(f"{what} must be an array of shape (..., {str(list(shape))[1:-1]})") from None
    if not jnp.issubdtype(values.dtype, jnp.integer):
        raise fault(f"{what} must be integers, not {values.dtype}")
    if values.shape[-len(shape) :] != shape:
        raise fault(f"{what} must have shape (..., {str(list(shape))[1:-1]}), not {values.shape}")
    return values


def _squared_off(rows: Any, width: int) -> Any:
    if not isinstance(rows, list | tuple):
        return rows
    if rows and np.isscalar(rows[0]):
        return [*rows, *[0] * (width - len(rows))]
    return [_squared_off(row, width) for row in rows]

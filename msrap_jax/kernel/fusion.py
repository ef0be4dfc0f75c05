"""Steering XLA's fusion, which ignores `lax.optimization_barrier` on CPU."""

import jax.numpy as jnp
from jax import Array, lax


def computed_once(values: Array) -> Array:
    """The same finite values, stored once.

    XLA copies a cheap expression into each of its users, and then cannot fuse the gathers that feed it.
    It will not copy a division, so this divides by a 1 that it cannot foresee.
    """
    if jnp.issubdtype(values.dtype, jnp.integer):
        return lax.div(values, jnp.clip(values, 0, 1) | 1)
    return values / (values * 0 + 1)

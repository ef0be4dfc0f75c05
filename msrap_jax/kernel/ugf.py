"""Universal generating functions (UGFs) as fixed-size arrays, composed in JAX.

A UGF is held by its two tails over a grid of capacities: `meet[g] = P(G >= capacity[g])` and
`miss[g] = P(G < capacity[g])`. Putting a unit in parallel maps either tail `t` to

    t'[g] = sum over states k of probability[k] * t[without[k, g]]

which only adds and multiplies non-negative numbers. Both tails so keep their relative accuracy however
small they get, and both are polynomials in the probabilities (Levitin 2005 covers the UGF method).
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from msrap_jax.kernel.lattice import Lattice


def empty_tails(terms: int, dtype: Any) -> Array:
    """[2, term]: the tails (meet, miss) of no units at all, which deliver 0."""
    nothing = jnp.arange(terms) == 0
    return jnp.stack([nothing, ~nothing]).astype(dtype)


def add_unit(tails: Array, without: Array, probability: Array) -> Array:
    """Put one more unit in parallel: `tails[..., term]`, `without[state, term]`, `probability[state]`."""
    shifted = tails.at[..., without].get(mode="clip", wrap_negative_indices=False)
    total = probability[0] * shifted[..., 0, :]
    for state in range(1, len(probability)):
        total = total + probability[state] * shifted[..., state, :]
    return total


def identical_units(lattice: Lattice, probability: Array, most: int) -> Array:
    """[subsystem, type, count, 2, level]: the tails at each demand level, for 0 to `most` like units."""

    def one_type(without: Array, level_term: Array, probability: Array) -> Array:
        def grow(tails: Array, _: None) -> tuple[Array, Array]:
            return add_unit(tails, without, probability), tails[:, level_term]

        return lax.scan(grow, empty_tails(without.shape[-1], probability.dtype), length=most + 1)[1]

    return jax.vmap(jax.vmap(one_type))(lattice.without, lattice.level_term, probability)


def mixed_units(
    lattice: Lattice, probability: Array, subsystem: Array | int, counts: Array, most: int
) -> Array:
    """[2, term]: the tails of `counts[type]` units in one subsystem, convolved one unit at a time."""
    ends = jnp.cumsum(counts)

    def grow(tails: Array, slot: Array) -> tuple[Array, None]:
        kind = jnp.minimum((ends <= slot).sum(), len(counts) - 1)
        grown = add_unit(tails, lattice.without[subsystem, kind], probability[subsystem, kind])
        return jnp.where(slot < ends[-1], grown, tails), None

    return lax.scan(grow, empty_tails(lattice.without.shape[-1], probability.dtype), jnp.arange(most))[0]


def at_levels(lattice: Lattice, subsystem: Array | int, tails: Array) -> Array:
    """A mixed subsystem's tails at each demand level."""
    return tails[..., lattice.level_term[subsystem, 0]]

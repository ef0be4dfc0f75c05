"""Selection, crossover and mutation, each for a whole population at once.

An operator draws from the streams of `seed` that start at `stream`, and uses at most four.
"""

import jax.numpy as jnp
from jax import Array

from msrap_jax.kernel.draws import below, coins, uniform
from msrap_jax.kernel.fusion import computed_once
from msrap_jax.kernel.space import Space


def per_gene(mask: Array, chosen: Array, otherwise: Array) -> Array:
    """`jnp.where` for a mask over designs, or over designs and subsystems."""
    mask = jnp.expand_dims(mask, range(mask.ndim, otherwise.ndim))
    return jnp.where(mask, chosen.astype(otherwise.dtype), otherwise)


def tournament(seed: Array, stream: int, count: int, size: int) -> Array:
    """The winners of `count` crowded binary tournaments in a population that is sorted best first."""
    first = below(uniform(seed, stream, (count,)), size)
    other = below(uniform(seed, stream + 1, (count,)), size - 1)
    return computed_once(jnp.minimum(first, other + (other >= first)))


def ranked_choice(seed: Array, stream: int, count: int, size: Array) -> Array:
    """Places from 0 to n - 1, where place f has chance 2(n - f) / (n(n + 1))."""
    place = below(uniform(seed, stream, (count,)), size)
    other = below(uniform(seed, stream + 1, (count,)), size + 1)
    return jnp.where(other > place, place, size - 1 - place)


def roulette(seed: Array, stream: int, count: int, front: Array) -> Array:
    """A front by its rank, then a member by its crowding rank, in a population sorted best first."""
    size = len(front)
    index = jnp.arange(size, dtype=jnp.int32)
    chosen = ranked_choice(seed, stream, count, front[-1] + 1)
    starts = jnp.full(size + 1, size, jnp.int32).at[front].min(index)
    member = ranked_choice(seed, stream + 2, count, starts[chosen + 1] - starts[chosen])
    return computed_once(starts[chosen] + member)


def for_both(pair_values: Array, count: int) -> Array:
    """Give designs 0 and 1 the first pair's value, 2 and 3 the second's, and so on."""
    return pair_values[jnp.arange(count) // 2]


def crossover(seed: Array, stream: int, parents: Array) -> Array:
    """Uniform crossover of whole subsystems between parents 0 and 1, 2 and 3, and so on."""
    count, subsystems = parents.shape[:2]
    swapped = for_both(coins(seed, stream, count // 2, subsystems), count)
    return per_gene(swapped, parents[jnp.arange(count) ^ 1], parents)


def mutate(seed: Array, stream: int, space: Space, designs: Array) -> Array:
    """One-point mutation: one subsystem of each design is drawn anew."""
    count, subsystems = designs.shape[:2]
    point = computed_once(below(uniform(seed, stream, (count,)), space.subsystems))
    gene = computed_once(space.redraw(seed, stream + 1, point))
    return per_gene(point[:, None] == jnp.arange(subsystems), gene[:, None], designs)

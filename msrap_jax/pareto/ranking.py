"""Non-dominated sorting and crowding distance (Deb, Pratap, Agarwal and Meyarivan 2002), in JAX."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from msrap_jax.kernel.fusion import computed_once

_ALL_PAIRS_UP_TO, _LANES = 128, 32
_TIE_BITS = 10
_LARGEST = 2**63 - 1


class Ranking(NamedTuple):
    order: Array
    """The points' indices, best first: by front, then by falling crowding distance."""
    front: Array
    """The front of each point in that order, from 0. Copies of a point make up one last front."""


def rank(objectives: Sequence[Array]) -> Ranking:
    """Rank points whose objectives are all to be minimised. With two, it takes O(N log N) time.

    Values that differ only in their last 10 bits tie (more bits above 1,024 points: 20 at a million).
    """
    size = len(objectives[0])
    keys = [computed_once(_integer_key(values, max(_TIE_BITS, _index_bits(size)))) for values in objectives]
    order = _order(*keys)
    before = _take(order, jnp.maximum(jnp.arange(size) - 1, 0))
    copy = jnp.arange(size) > 0
    for key in keys:
        copy &= _take(key, order) == _take(key, before)
    if len(keys) == 2:
        front = _fronts_of_two(jnp.where(copy, _LARGEST, _take(keys[1], order)))
        # Along a two-objective front, the order by one objective is the reverse of that by the other.
        by_front = _order(front)
        order, front = computed_once(_take(order, by_front)), computed_once(_take(front, by_front))
        distance = _gaps(jnp.stack([_take(values, order) for values in objectives], axis=1), front)
    else:
        front = _fronts_of_many([_take(key, order) for key in keys[1:]], copy)
        distance = jnp.zeros(size)
        for values, key in zip(objectives, keys, strict=True):
            along = _order(front, _take(key, order))
            distance = distance.at[along].add(
                _gaps(_take(values, _take(order, along))[:, None], _take(front, along))
            )
    best = _order(computed_once(front.astype(jnp.int64) << 20 | _falling_20_bits(distance)))
    front = _take(front, best)
    return Ranking(_take(order, best), jnp.minimum(front, jnp.where(front < size, front, 0).max() + 1))


def _take(values: Array, index: Array) -> Array:
    return values.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _index_bits(size: int) -> int:
    return (size - 1).bit_length()


def _integer_key(values: Array, dropped: int) -> Array:
    """Integers in the order of the floats, less their last bits."""
    magnitude = (lax.bitcast_convert_type(jnp.abs(values), jnp.int64) + 2 ** (dropped - 1)) >> dropped
    return jnp.where(values < 0, -magnitude, magnitude)


def _order(*keys: Array) -> Array:
    """The stable order by the first integer key, then the second, and so on. They leave room for an index.

    XLA sorts single integers several times faster than it sorts by key, and compares all pairs of a small
    population faster still.
    """
    size, bits = len(keys[0]), _index_bits(len(keys[0]))
    index = jnp.arange(size, dtype=jnp.int32)
    if size > _ALL_PAIRS_UP_TO:
        order = index
        for key in reversed(keys):
            packed = lax.sort(_take(key, order).astype(jnp.int64) << bits | index, is_stable=False)
            order = _take(order, (packed & (2**bits - 1)).astype(jnp.int32))
        return order
    # In strips: XLA splits a sum of more than 32 terms into slow steps that it does not fuse.
    strips = -(-size // _LANES)
    width = -(-size // strips)
    counts = jnp.zeros((size, width), jnp.int32)
    for start in range(0, size, width):
        others = slice(min(start, size - width), min(start + width, size))
        earlier = index[others] < index[:, None]
        for key in reversed(keys):
            earlier = key[others] < key[:, None] + earlier
        counts += earlier & (index[others] >= start)
    position = counts.sum(axis=1, dtype=jnp.int32)
    return position.at[position].set(index, mode="promise_in_bounds", wrap_negative_indices=False)


def _falling_20_bits(distance: Array) -> Array:
    return (2**31 - 1 - lax.bitcast_convert_type(distance.astype(jnp.float32), jnp.int32)) >> 11


def _sweep(second: Array) -> Array:
    """In sorted order, a point joins the first front whose latest point is worse in the second objective.

    The loops touch only scalars, which XLA's CPU back end compiles into one native function.
    """
    size = len(second)

    def place(latest: Array, value: Array) -> tuple[Array, Array]:
        def halve(search: tuple[Array, Array]) -> tuple[Array, Array]:
            front, stride = search
            probe = jnp.minimum(front + stride - 1, size - 1)
            passed = lax.dynamic_index_in_dim(latest, probe, keepdims=False) < value
            return jnp.where(passed, front + stride, front), stride >> 1

        first_stride = jnp.uint32(2 ** (size.bit_length() - 1))
        front, _ = lax.while_loop(lambda search: search[1] > 0, halve, (jnp.uint32(0), first_stride))
        front = jnp.where(value == _LARGEST, jnp.uint32(size), front)
        return lax.dynamic_update_index_in_dim(latest, value - 1, front, 0), front

    return lax.scan(place, jnp.full(size + 1, _LARGEST), second)[1].astype(jnp.int32)


_fronts_of_two = jax.custom_batching.custom_vmap(_sweep)


@_fronts_of_two.def_vmap
def _sweep_each(_size: int, _batched: list[bool], second: Array) -> tuple[Array, bool]:
    """On CPU, one native loop after another beats a batched loop that pays a dispatch for every step."""
    return lax.platform_dependent(
        second, cpu=partial(lax.map, _fronts_of_two), default=jax.vmap(_sweep)
    ), True


def _fronts_of_many(later: Sequence[Array], copy: Array) -> Array:
    """In sorted order, a point is one front behind the worst of those that dominate it."""

    def place(index: Array, depth: Array) -> Array:
        dominates = jnp.stack([key <= key[index] for key in later]).all(axis=0)
        return depth.at[index].set(jnp.where(copy[index], 0, jnp.max(depth * dominates) + 1))

    depth = lax.fori_loop(0, len(copy), place, jnp.zeros(len(copy), jnp.int32))
    return jnp.where(copy, len(copy), depth - 1)


def _gaps(points: Array, front: Array) -> Array:
    """Crowding distance, for `points[point, objective]` sorted by front and then along it.

    It is the sides of the box between a point's neighbours, as shares of its front's extent.
    """
    size, count = points.shape
    index = jnp.arange(size, dtype=jnp.int32)
    before, after = jnp.maximum(index - 1, 0), jnp.minimum(index + 1, size - 1)
    inside = (index > 0) & (index < size - 1) & (_take(front, before) == _take(front, after))
    both_ways = jnp.concatenate([points, -points], axis=1)
    ends = jnp.full((size + 1, 2 * count), -jnp.inf).at[front].max(both_ways, mode="promise_in_bounds")
    total = jnp.zeros(size)
    for column in range(count):
        extent = _take(ends[:, column] + ends[:, count + column], front)
        gap = jnp.abs(_take(points[:, column], after) - _take(points[:, column], before))
        total += gap / jnp.where(extent > 0, extent, 1.0)
    return jnp.where(inside, total, jnp.inf)

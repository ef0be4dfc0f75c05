"""Non-dominated sorting and crowding distance (Deb, Pratap, Agarwal and Meyarivan 2002), in JAX.

All sorting is of single integers with the index packed into the low bits: XLA sorts those several
times faster than it sorts by key.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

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
    keys = [_integer_key(values, max(_TIE_BITS, _index_bits(size))) for values in objectives]
    order = _order(keys[-1])
    for key in reversed(keys[:-1]):
        order = _take(order, _order(_take(key, order)))
    keys = [_take(key, order) for key in keys]
    copy = jnp.arange(size) > 0
    for key in keys:
        copy &= key == _take(key, jnp.maximum(jnp.arange(size) - 1, 0))
    if len(keys) == 2:
        front = _fronts_of_two(jnp.where(copy, _LARGEST, keys[1]))
    else:
        front = _fronts_of_many(keys[1:], copy)
    distance = _crowding([_take(values, order) for values in objectives], keys, front)
    best = _order(front.astype(jnp.int64) << 20 | _falling_20_bits(distance))
    return Ranking(_take(order, best), _take(front, best))


def _take(values: Array, index: Array) -> Array:
    return values.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _put(target: Array, index: Array, values: Array) -> Array:
    return target.at[index].set(values, mode="promise_in_bounds", wrap_negative_indices=False)


def _index_bits(size: int) -> int:
    return (size - 1).bit_length()


def _integer_key(values: Array, dropped: int) -> Array:
    """Integers in the order of the floats, less their last bits."""
    magnitude = (lax.bitcast_convert_type(jnp.abs(values), jnp.int64) + 2 ** (dropped - 1)) >> dropped
    return jnp.where(values < 0, -magnitude, magnitude)


def _order(key: Array) -> Array:
    """The stable order of integer keys that leave room for an index."""
    bits = _index_bits(len(key))
    packed = lax.sort(key.astype(jnp.int64) << bits | jnp.arange(len(key)), is_stable=False)
    return (packed & (2**bits - 1)).astype(jnp.int32)


def _falling_20_bits(distance: Array) -> Array:
    return (2**31 - 1 - lax.bitcast_convert_type(distance.astype(jnp.float32), jnp.int32)) >> 11


def _fronts_of_two(second: Array) -> Array:
    """In sorted order, a point joins the first front whose latest point is worse in the second objective.

    The loops touch only scalars, which XLA's CPU back end compiles into one native function.
    """
    size = len(second)

    def place(latest: Array, value: Array) -> tuple[Array, Array]:
        def halve(search: tuple[Array, Array]) -> tuple[Array, Array]:
            front, stride = search
            passed = lax.dynamic_index_in_dim(latest, front + stride - 1, keepdims=False) < value
            return jnp.where(passed, front + stride, front), stride >> 1

        first_stride = jnp.uint32(2 ** (size.bit_length() - 1))
        front, _ = lax.while_loop(lambda search: search[1] > 0, halve, (jnp.uint32(0), first_stride))
        return lax.dynamic_update_index_in_dim(latest, value - 1, front, 0), front

    copy = second == _LARGEST
    front = lax.scan(place, jnp.full(size + 1, _LARGEST), second)[1].astype(jnp.int32)
    return jnp.where(copy, jnp.max(jnp.where(copy, 0, front)) + 1, front)


def _fronts_of_many(later: Sequence[Array], copy: Array) -> Array:
    """In sorted order, a point is one front behind the worst of those that dominate it."""

    def place(index: Array, depth: Array) -> Array:
        dominates = jnp.stack([key <= key[index] for key in later]).all(axis=0)
        return depth.at[index].set(jnp.where(copy[index], 0, jnp.max(depth * dominates) + 1))

    depth = lax.fori_loop(0, len(copy), place, jnp.zeros(len(copy), jnp.int32))
    return jnp.where(copy, depth.max(), depth - 1)


def _crowding(points: Sequence[Array], keys: Sequence[Array], front: Array) -> Array:
    """The sides of the box between each point's neighbours, as shares of its front's extent."""
    if len(points) == 2:
        # Along a two-objective front, the order by one objective is the reverse of that by the other.
        return _gaps(points, front, _order(front))
    total = jnp.zeros(len(front))
    for values, key in zip(points, keys, strict=True):
        order = _order(key)
        total += _gaps([values], front, _take(order, _order(_take(front, order))))
    return total


def _gaps(points: Sequence[Array], front: Array, order: Array) -> Array:
    size = len(order)
    index = jnp.arange(size, dtype=jnp.int32)
    before, after = _take(order, jnp.maximum(index - 1, 0)), _take(order, jnp.minimum(index + 1, size - 1))
    own = _take(front, order)
    opens = (index == 0) | (_take(front, before) != own)
    closes = (index == size - 1) | (_take(front, after) != own)
    first, last = (
        _take(_put(jnp.zeros(size + 1, jnp.int32), jnp.where(end, own, size), order), own)
        for end in (opens, closes)
    )
    total = jnp.zeros(size)
    for values in points:
        extent = jnp.abs(_take(values, last) - _take(values, first))
        total += jnp.abs(_take(values, after) - _take(values, before)) / jnp.where(extent > 0, extent, 1.0)
    return _put(jnp.zeros(size), order, jnp.where(opens | closes, jnp.inf, total))

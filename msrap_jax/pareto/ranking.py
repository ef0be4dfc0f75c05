"""Non-dominated sorting and crowding distance (Deb, Pratap, Agarwal and Meyarivan 2002), in JAX."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

# A larger pool has too many fronts to peel them one by one.
_PEELED_UP_TO = 4096
_KEPT_BITS = 42
_WORST = 1e300


class Ranking(NamedTuple):
    order: Array
    """The indices of the best points: by front, then by falling crowding distance."""
    front: Array
    """The front of each, from 0. Copies of a point make up one last front."""


def rank(objectives: Sequence[Array], keep: int) -> Ranking:
    """The best `keep` points, whose two or three objectives are all to be minimised.

    Values that differ only in their last 10 bits tie, and NaN is the worst.
    """
    values = jnp.stack(objectives).astype(jnp.float64)
    values = jnp.where(values < _WORST, jnp.maximum(values, -_WORST), _WORST)
    keys = lax.reduce_precision(values, exponent_bits=11, mantissa_bits=_KEPT_BITS)
    order = jnp.lexsort(keys[::-1])
    values, keys = values[:, order], keys[:, order]
    copy = jnp.append(False, (keys[:, 1:] == keys[:, :-1]).all(axis=0))
    front = _peeled(keys[1:], copy, keep) if len(order) <= _PEELED_UP_TO else _swept(keys[1:], copy)
    best = jnp.lexsort((-_rounded_down(_crowding(values, keys, front)), front))[:keep]
    return Ranking(order[best].astype(jnp.int32), front[best].astype(jnp.int32))


def _peeled(later: Array, copy: Array, keep: int) -> Array:
    """Take away what nothing dominates, until `keep` points are placed. The rest share a last front.

    The points are sorted, so only an earlier one can dominate, and only the `later` objectives matter.
    """
    index = jnp.arange(len(copy))

    def dominated(left: Array) -> Array:
        if len(later) == 1:
            return jnp.append(jnp.inf, lax.cummin(jnp.where(left, later[0], jnp.inf))[:-1]) <= later[0]
        beats = (index[:, None] < index) & (later[:, :, None] <= later[:, None]).all(axis=0)
        return (beats & left[:, None]).any(axis=0)

    def peel(state: tuple[Array, Array]) -> tuple[Array, Array]:
        left, front = state
        left &= dominated(left)
        return left, front + (left | copy)

    def unfinished(state: tuple[Array, Array]) -> Array:
        return state[0].any() & ((~state[0] & ~copy).sum() < keep)

    return lax.while_loop(unfinished, peel, (~copy, jnp.zeros(len(copy), jnp.int32)))[1]


def _swept(later: Array, copy: Array) -> Array:
    """In sorted order, a point is one front behind the worst of those that dominate it."""
    size = len(copy)

    def by_bisection(latest: Array, value: Array) -> tuple[Array, Array]:
        # With two objectives, each front's latest point is the only one that can dominate the next.
        front = jnp.searchsorted(latest, value, side="right")
        return latest.at[front].set(value), front

    def by_all_pairs(depth: Array, index: Array) -> tuple[Array, Array]:
        front = jnp.max(depth * (later <= later[:, index, None]).all(axis=0))
        return depth.at[index].set(jnp.where(copy[index], 0, front + 1)), front

    if len(later) == 1:
        front = lax.scan(by_bisection, jnp.full(size + 1, jnp.inf), jnp.where(copy, jnp.inf, later[0]))[1]
    else:
        front = lax.scan(by_all_pairs, jnp.zeros(size, jnp.int32), jnp.arange(size))[1]
    return jnp.where(copy, jnp.where(copy, 0, front).max() + 1, front)


def _crowding(values: Array, keys: Array, front: Array) -> Array:
    """The sides of the box between a point's neighbours, as shares of its front's extent."""
    distance = jnp.zeros(len(front))
    for own, key in zip(values, keys, strict=True):
        # Along a two-objective front, the order by one objective is the reverse of that by the other.
        along = jnp.argsort(front) if len(keys) == 2 else jnp.lexsort((key, front))
        extent = jax.ops.segment_max(own, front, len(front)) - jax.ops.segment_min(own, front, len(front))
        own, fronts = jnp.pad(own[along], 1), jnp.pad(front[along], 1, constant_values=-1)
        side = jnp.abs(own[2:] - own[:-2]) / jnp.where(extent > 0, extent, 1.0)[fronts[1:-1]]
        distance = distance.at[along].add(jnp.where(_is_inside(fronts), side, jnp.inf))
    return distance


def _is_inside(fronts: Array) -> Array:
    return (fronts[:-2] == fronts[1:-1]) & (fronts[2:] == fronts[1:-1])


def _rounded_down(distance: Array) -> Array:
    """Distances that share their first 13 bits tie, so that rounding seldom reorders them."""
    return lax.bitcast_convert_type(distance.astype(jnp.float32), jnp.int32) >> 11

"""Uniform random numbers from a `jax.random` key.

Each number is the SplitMix64 hash (Steele, Lea and Flood 2014) of the key and the number's own
position. That fuses into the operation that uses it, where every `jax.random` call is a loop of its
own on CPU, and it keeps a run the same when arrays are padded.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msrap_jax.kernel.fusion import computed_once

_GOLDEN = 0x9E3779B97F4A7C15


def _mix(bits: Array) -> Array:
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> 31)


def seed_of(key: Array) -> Array:
    """The 64 bits behind all the draws from one key, typed or raw."""
    words = jax.random.key_data(key).astype(jnp.uint64)
    if words.ndim != 1:
        raise ValueError(f"expected one key, not a batch of shape {words.shape[:-1]}; use jax.vmap")
    seed = jnp.uint64(_GOLDEN)
    for first in range(0, len(words), 2):
        seed = _mix(seed + (words[first] << 32 | words[first + 1]))
    return seed


def _bits(seed: Array, stream: int, shape: tuple[int, ...]) -> Array:
    counter = seed + np.uint64((stream * _GOLDEN << 58) % 2**64)
    # An axis has bits of its own in the counter: 34 for designs, 15 for subsystems and 9 for types.
    for axis, shift in zip(range(len(shape)), (24, 9, 0), strict=False):
        counter += lax.broadcasted_iota(jnp.uint64, shape, axis) * np.uint64((_GOLDEN << shift) % 2**64)
    return _mix(counter)


def uniform(seed: Array, stream: int, shape: tuple[int, ...]) -> Array:
    """Floats in [0, 1), for up to three axes. Different streams of one seed are independent."""
    return (_bits(seed, stream, shape) >> 11).astype(jnp.int64).astype(jnp.float64) * 2.0**-53


def coins(seed: Array, stream: int, rows: int, columns: int) -> Array:
    """Fair booleans, 64 to a hash."""
    words, column = (
        computed_once(_bits(seed, stream, (rows, -(-columns // 64)))),
        np.arange(columns, dtype=np.uint64),
    )
    return (jnp.repeat(words, 64, axis=1)[:, :columns] >> column % 64) & 1 == 1


def below(chance: Array, count: Array | int) -> Array:
    """Turn uniform floats into uniform integers from 0 to `count - 1`."""
    return (chance * count).astype(jnp.int32)

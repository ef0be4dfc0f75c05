"""The fast path for small plants: tables merged over pairs of subsystems, cost and weight in one integer.

Scoring is bound by the number of loads, and this halves them: the two bytes of a pair, read as one
16-bit word, are the row of its table.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from msrap_jax.kernel.fusion import computed_once

_MOST_SUBSYSTEMS, _MOST_LEVELS = 24, 6
_CACHE_BYTES = 2**19


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Pairs:
    meet: Any
    """Flat [word + the pair's `_first_row`, level]. Any word has a row, so no bounds check is needed."""
    miss: Any
    packed: Any
    """[subsystem, byte]: cost above weight, or `_refused`. Only this table knows what is out of range."""
    weight_bits: Any
    """Its dtype is the narrowest that holds a packed total."""
    options: int = field(metadata={"static": True})


def _refused(dtype: Any) -> int:
    """Above any real total, and small enough that a sum of them cannot wrap in 64 bits."""
    return min(np.iinfo(dtype).max, 2**58)


def merged_pairs(meet: Array, miss: Array, use: np.ndarray, options: int) -> Pairs | None:
    """None where the tables would not help: too large for the cache, or not packable."""
    subsystems, _, levels = meet.shape
    if not 4 <= subsystems <= _MOST_SUBSYSTEMS or levels > _MOST_LEVELS or options > 255:
        return None
    if 4 * subsystems * options**2 * levels > _CACHE_BYTES or len(use) != 2 or use.dtype != np.float64:
        return None
    cost_bits, weight_bits = (int(total).bit_length() for total in np.nanmax(use, axis=2).sum(axis=1) + 1)
    if cost_bits + weight_bits > 57:
        return None
    dtype = np.uint32 if cost_bits + weight_bits <= 32 else np.uint64
    cost, weight = np.nan_to_num(use).astype(np.uint64)
    return Pairs(
        _merged(np.asarray(meet)[:, :options], 1, operator.mul),
        _merged(np.asarray(miss)[:, :options], 0, either_misses),
        np.where(np.isnan(use[0]), np.uint64(_refused(dtype)), cost << weight_bits | weight).ravel(),
        np.array(weight_bits, dtype),
        options,
    )


def _first_row(pair: int, options: int) -> int:
    """A pair fills only `options` of every 256 rows, so several pairs interleave."""
    plane, slot = divmod(pair, 256 // options)
    return (plane * 256 + slot) * options


def either_misses(miss: Any, more: Any) -> Any:
    """The chance that one of two subsystems falls short, with no loss of relative accuracy."""
    return miss + more * (1 - miss)


def _merged(table: np.ndarray, neutral: int, combine: Callable[[Any, Any], Any]) -> np.ndarray:
    if len(table) % 2:
        table = np.concatenate([table, np.full_like(table[:1], neutral)])
    pairs, options, levels = len(table) // 2, *table.shape[1:]
    merged = np.zeros((_first_row(pairs - 1, options) + 2**16, levels))
    words = np.arange(options) + 256 * np.arange(options)[:, None]
    for pair, (first, second) in enumerate(zip(table[::2], table[1::2], strict=True)):
        merged[_first_row(pair, options) + words] = combine(first[None], second[:, None])
    return merged.ravel()


def pair_scores(pairs: Pairs, share: Array, designs: Array) -> tuple[Array, Array, list[Array], Array]:
    """Availability, unavailability, scaled cost and weight, and whether each one-byte design is in range."""
    genes = [designs[:, subsystem] for subsystem in range(designs.shape[1])]
    levels = len(share)

    def take(table: Array, index: Array) -> Array:
        return table.at[index].get(mode="clip", wrap_negative_indices=False)

    def over_levels(table: Array, combine: Callable[[Any, Any], Any], word_dtype: Any) -> Array:
        wide = [gene.astype(word_dtype) for gene in genes]
        words = [first | second << 8 for first, second in zip(wide[::2], wide[1::2], strict=False)]
        rows = [word.astype(jnp.uint32) * levels for word in words + wide[2 * len(words) :]]
        starts = [_first_row(pair, pairs.options) * levels for pair in range(len(rows))]
        chances = [
            reduce(
                combine, [take(table, row + (start + level)) for row, start in zip(rows, starts, strict=True)]
            )
            for level in range(levels)
        ]
        return reduce(operator.add, [share[level] * chance for level, chance in enumerate(chances)])

    refused, rows = _refused(pairs.weight_bits.dtype), len(pairs.packed) // len(genes)
    entries = [
        take(pairs.packed, gene.astype(jnp.uint32) + subsystem * rows) for subsystem, gene in enumerate(genes)
    ]
    total = jnp.minimum(reduce(operator.add, entries), refused).astype(pairs.weight_bits.dtype)
    total = computed_once(total)
    return (
        # Two types of word: XLA would make a shared index in a slow pass of its own, and not fuse it.
        over_levels(pairs.meet, operator.mul, jnp.uint32),
        over_levels(pairs.miss, either_misses, jnp.uint16),
        [total >> pairs.weight_bits, total & ((1 << pairs.weight_bits) - 1)],
        total < np.array(refused, total.dtype),
    )

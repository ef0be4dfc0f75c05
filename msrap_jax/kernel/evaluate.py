"""The batch evaluator: a design's score is a gather from the option tables and a product."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from msrap_jax.kernel import ugf
from msrap_jax.kernel.designs import checked_designs
from msrap_jax.kernel.mixed_space import MixedSpace
from msrap_jax.kernel.mixing import CELLS_AT_ONCE
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.pairs import either_misses, pair_scores
from msrap_jax.kernel.precision import with_x64
from msrap_jax.kernel.scores import Scores

# Up to these sizes the whole product is one fused expression. Past them it is a loop over blocks of
# this size, so compile time stops growing.
_SUBSYSTEM_BLOCK = 20
_LEVEL_BLOCK = 8

_LARGEST_OVERRUN = 1e300
_JUST_OVER = 1 + 2.0**-52


@with_x64
def evaluate(model: Model, designs: Any) -> Scores:
    """Score encoded designs, with any leading batch axes. Pure: works under `jit`, `vmap` and `grad`.

    A = sum over levels m of share[m] * product over subsystems i of P(G_i >= d_m). Unavailability
    is summed on its own, from the chances of falling short, and is never 1 - A.

    >>> import jax, msrap_jax as mj
    >>> model = mj.build(mj.load("taboada"))
    >>> mj.evaluate(model, mj.sample(jax.random.key(0), model, 1000)).availability.shape
    (1000,)
    """
    return _evaluate(model, checked_designs(model, designs))


@jax.jit
def _evaluate(model: Model, designs: Array) -> Scores:
    batch = designs.shape[: designs.ndim - len(model.space.design_shape)]
    designs = designs.reshape(-1, *model.space.design_shape)
    if isinstance(model.space, MixedSpace):
        scores = _scores(model, *_mixed_scores(model, model.space, designs))
    elif model.pairs is not None and designs.dtype == jnp.uint8:
        scores = _scores(model, *pair_scores(model.pairs, model.share, designs))
    else:
        scores = _scores(model, *_table_scores(model, designs))
    return jax.tree.map(lambda values: values.reshape(batch), scores)


def _table_scores(model: Model, designs: Array) -> tuple[Array, Array, list[Array], Array | None]:
    options = _table_rows(designs, model.meet.shape[1])
    return (
        _over_levels(model.meet, options, model.share, jnp.multiply),
        _over_levels(model.miss, options, model.share, either_misses),
        [_fold(table, options, jnp.add) for table in model.use],
        None if model.use.dtype == jnp.float64 else model.space.holds(options).all(axis=-1),
    )


def _mixed_scores(model: Model, space: MixedSpace, designs: Array) -> tuple[Array, Array, list[Array], Array]:
    subsystem, kind = (jnp.arange(size) for size in space.design_shape)

    def convolved(i: Array, counts: Array) -> Array:
        tails = ugf.mixed_units(model.lattice, model.probability, i, counts, model.most_units)
        return ugf.at_levels(model.lattice, i, tails)

    def one(design: Array) -> tuple[Array, Array, list[Array], Array]:
        counts = _table_rows(design, model.most_units + 2).astype(jnp.int32)
        if model.meet is None:
            meet, miss = jax.vmap(convolved, out_axes=1)(subsystem, counts)
        else:
            option = space.option(counts)
            meet, miss = model.meet[subsystem, option], model.miss[subsystem, option]
        return (
            (meet.prod(axis=0) * model.share).sum(),
            (lax.reduce(miss, 0.0, either_misses, [0]) * model.share).sum(),
            list(model.use[:, subsystem[:, None], kind, counts].sum(axis=(1, 2))),
            space.holds(counts).all(),
        )

    # A block at a time, so that memory does not grow with the batch.
    cells = len(subsystem) * max(
        len(kind), len(model.share), model.lattice.without.shape[3] * (model.meet is None)
    )
    block = max(1, CELLS_AT_ONCE // cells)
    if len(designs) <= block:
        return jax.vmap(one)(designs)
    padded = jnp.pad(designs, ((0, -len(designs) % block), (0, 0), (0, 0)))
    return jax.tree.map(lambda values: values[: len(designs)], lax.map(one, padded, batch_size=block))


def _table_rows(designs: Array, rows: int) -> Array:
    """Row numbers, with everything out of range sent to a row of NaN."""
    if designs.dtype == jnp.uint8 and rows > 255:
        return designs
    return jnp.minimum(designs.astype(jnp.uint64), rows - 1).astype(jnp.uint32)


def _fold(table: Array, options: Array, combine: Callable[[Array, Array], Array]) -> Array:
    """Combine `table[i, options[:, i]]` over the subsystems i."""
    subsystems, rows = table.shape[:2]
    flat = table.reshape(subsystems * rows, *table.shape[2:])

    def row(subsystem: Any) -> Array:
        column = lax.dynamic_index_in_dim(options, subsystem, axis=1, keepdims=False)
        index = column.astype(jnp.uint32) + jnp.uint32(subsystem * rows)
        return flat.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)

    total = row(0)
    if subsystems > _SUBSYSTEM_BLOCK:
        return lax.fori_loop(1, subsystems, lambda i, so_far: combine(so_far, row(i)), total, unroll=8)
    for subsystem in range(1, subsystems):
        total = combine(total, row(subsystem))
    return total


def _over_levels(
    table: Array, options: Array, share: Array, combine: Callable[[Array, Array], Array]
) -> Array:
    """The time-weighted mean, over demand levels, of the subsystems' combined chances."""

    def weighted(table: Array, share: Array) -> Array:
        chances = _fold(table, options, combine)
        return sum(
            (share[level] * chances[:, level] for level in range(1, len(share))), share[0] * chances[:, 0]
        )

    def add_block(block: Array, total: Array) -> Array:
        start = spare + block * _LEVEL_BLOCK
        return total + weighted(
            lax.dynamic_slice_in_dim(table, start, _LEVEL_BLOCK, axis=2),
            lax.dynamic_slice_in_dim(share, start, _LEVEL_BLOCK),
        )

    blocks = (len(share) - 1) // _LEVEL_BLOCK
    spare = len(share) - blocks * _LEVEL_BLOCK
    total = weighted(table[:, :, :spare], share[:spare])
    return lax.fori_loop(0, blocks, add_block, total) if blocks else total


@jax.custom_jvp
def _at_most_one(chance: Array) -> Array:
    """Rounding can pass 1 by a few units in the last place. That must not hide the gradient."""
    return jnp.minimum(chance, 1.0)


_at_most_one.defjvps(lambda tangent, *_: tangent)


def _scores(
    model: Model, availability: Array, unavailability: Array, totals: list[Array], in_range: Array | None
) -> Scores:
    def or_nan(values: Array) -> Array:
        return values if in_range is None else jnp.where(in_range, values, jnp.nan)

    feasible = jnp.ones(availability.shape, bool) if in_range is None else in_range
    overrun = jnp.ones(availability.shape)
    amounts = {}
    for index, (name, total) in enumerate(zip(model.resources, totals, strict=True)):
        kept, amount = total <= model.limit[index], or_nan(total.astype(jnp.float64))
        feasible &= kept
        ratio = jnp.clip(amount / model.limit[index].astype(jnp.float64), _JUST_OVER, _LARGEST_OVERRUN)
        overrun = jnp.maximum(overrun, jnp.where(kept, 1.0, ratio))
        # Given one divisor for all, XLA multiplies by its reciprocal, and 3 / 10 is no longer 0.3.
        amounts[name] = amount / jnp.where(amount > 0, model.scale[index], 1.0)
    return Scores(
        availability=_at_most_one(or_nan(availability)),
        unavailability=_at_most_one(or_nan(unavailability)),
        cost=amounts.pop("cost"),
        weight=amounts.pop("weight"),
        feasible=feasible,
        overrun=or_nan(overrun),
        resources=amounts,
    )

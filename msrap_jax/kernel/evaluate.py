"""The batch evaluator: a design's score is a gather from the option tables and a product."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msrap_jax.kernel import ugf
from msrap_jax.kernel.designs import checked_designs
from msrap_jax.kernel.mixed_space import MixedSpace
from msrap_jax.kernel.mixing import CELLS_AT_ONCE
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.pairs import either_misses, pair_scores
from msrap_jax.kernel.precision import with_x64
from msrap_jax.kernel.scores import Scores

# Short plants are unrolled. Longer ones are a loop, and levels go in blocks, so compile time stays flat.
_UNROLLED_SUBSYSTEMS = 6
_LEVEL_BLOCK = 8

_LARGEST_OVERRUN = 1e300
_JUST_OVER = 1 + 2.0**-52


class Fold(NamedTuple):
    table: Array
    """[subsystem, option, column]"""
    combine: Callable[[Array, Array], Array]
    neutral: int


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
    use = Fold(jnp.moveaxis(model.use, 0, 2), jnp.add, 0)
    # Unavailability has a loop of its own, which costs nothing where it is not used. Its index has
    # another type, or XLA would store one index for both loops.
    met, totals = _over_levels(
        options.astype(jnp.uint32), model.share, Fold(model.meet, jnp.multiply, 1), use
    )
    missed, _ = _over_levels(options.astype(jnp.int32), model.share, Fold(model.miss, either_misses, 0), use)
    return (
        met,
        missed,
        totals,
        model.space.holds(options).all(axis=-1) if model.use.dtype == jnp.int64 else None,
    )


def _over_levels(options: Array, share: Array, chance: Fold, use: Fold) -> tuple[Array, list[Array]]:
    """The time-weighted mean of the subsystems' combined chances, and the totals of the resources."""

    def block(start: Any, size: int, *more: Fold) -> tuple[Array, Any]:
        table = lax.dynamic_slice_in_dim(chance.table, start, size, axis=2)
        chances, *rest = _fold(options, chance._replace(table=table), *more)
        weights = lax.dynamic_slice_in_dim(share, start, size)
        return reduce(jnp.add, [weights[level] * own for level, own in enumerate(chances)]), rest

    blocks = (len(share) - 1) // _LEVEL_BLOCK
    first = len(share) - blocks * _LEVEL_BLOCK
    mean, (totals,) = block(0, first, use)
    if options.shape[1] > _UNROLLED_SUBSYSTEMS:
        # If just one column were used, XLA would drop the others and store all of that one's entries.
        nothing = 0 * (totals[0] + totals[1])
        mean = mean + nothing.astype(mean.dtype) if first == 1 else mean
        totals = [total + nothing for total in totals]
    if blocks:
        mean = lax.fori_loop(
            0, blocks, lambda n, so_far: so_far + block(first + n * _LEVEL_BLOCK, _LEVEL_BLOCK)[0], mean
        )
    return mean, totals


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
            (lax.reduce(miss, np.zeros((), miss.dtype), either_misses, [0]) * model.share).sum(),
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


def _fold(options: Array, *folds: Fold) -> list[list[Array]]:
    """For each fold and each of its columns c, combine `table[i, options[:, i], c]` over the subsystems i."""
    subsystems = options.shape[1]
    columns = [(fold, column) for fold in folds for column in range(fold.table.shape[2])]

    def entries(option: Array, subsystem: Any) -> list[Array]:
        found = []
        for fold, column in columns:
            _, rows, width = fold.table.shape
            index = (option + subsystem * rows) * width + column
            found.append(fold.table.reshape(-1).at[index].get(mode="clip", wrap_negative_indices=False))
        return found

    def combine(some: list[Array], more: list[Array]) -> list[Array]:
        return [fold.combine(a, b) for (fold, _), a, b in zip(columns, some, more, strict=True)]

    if subsystems <= _UNROLLED_SUBSYSTEMS:
        folded = reduce(combine, [entries(options[:, i], i) for i in range(subsystems)])
    else:
        # A reduction with several operands is how XLA is made to run one loop for all the columns.
        starts = [np.array(fold.neutral, fold.table.dtype) for fold, _ in columns]
        folded = lax.reduce(
            entries(options, jnp.arange(subsystems, dtype=options.dtype)), starts, combine, [1]
        )
    return [[value for (own, _), value in zip(columns, folded, strict=True) if own is fold] for fold in folds]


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

"""An operation is stated once, in JAX. On a CPU it lowers to its C++ twin, as `lax.linalg` does to LAPACK.

It is a JAX primitive, so the platform is chosen at lowering and only that side is ever traced. Gradients
are those of the JAX statement. Results that the caller does not use are not computed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, ShapeDtypeStruct, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir, partial_eval

from msrap_jax.native.library import cpu_kernel

# Plain JAX takes the rows in blocks: of a few megabytes on a CPU, and of a gigabyte elsewhere.
_CPU_CELLS, _ACCELERATOR_CELLS = 2**20, 2**27


@dataclass(frozen=True)
class _Call:
    name: str | None
    portable: Callable[..., Sequence[Array]]
    settings: tuple[tuple[str, Any], ...]
    structure: Any
    row_arrays: int
    results: tuple[ShapeDtypeStruct, ...]
    used: tuple[bool, ...]
    cells_a_row: int

    def __repr__(self) -> str:
        return self.name or "in_blocks"

    def only_used(self, results: Sequence[Any]) -> list[Any]:
        return [result for result, used in zip(results, self.used, strict=True) if used]

    @jax.enable_x64(True)
    def in_jax(self, *arrays: Array) -> list[Array]:
        rows, shared = jax.tree.unflatten(self.structure, arrays)
        return self.only_used(self.portable(*rows, *shared, **dict(self.settings)))


def run(
    name: str | None,
    portable: Callable[..., Sequence[Array]],
    rows: Sequence[Any],
    shared: Sequence[Any],
    results: Sequence[tuple[tuple[int, ...], Any]],
    cells_a_row: int,
    **settings: Any,
) -> list[Array]:
    """`portable(*rows, *shared, **settings)`, or the native operation of this name on the same arrays.

    With no name there is no native twin, but the rows are still taken in blocks.

    Each of `rows`, and each result, has a first axis whose entries do not depend on one another.
    `results` has the shape and dtype of each, less that axis.
    `cells_a_row` is the working memory that JAX needs for one entry.
    """
    arrays, structure = jax.tree.flatten((tuple(rows), tuple(shared)))
    shapes = tuple(ShapeDtypeStruct(*result) for result in results)
    used = (True,) * len(shapes)
    row_arrays = len(jax.tree.leaves(rows))
    call = _Call(name, portable, tuple(settings.items()), structure, row_arrays, shapes, used, cells_a_row)
    return _primitive.bind(*arrays, call=call)


def run_once(
    name: str,
    portable: Callable[..., Sequence[Array]],
    arguments: Sequence[Any],
    results: Sequence[tuple[tuple[int, ...], Any]],
    cells: int,
    **settings: Any,
) -> list[Array]:
    """`run` for a `portable` that is written for a single row, on one such row."""
    rows = jax.tree.map(lambda array: array[None], arguments)
    return [result[0] for result in run(name, _for_each_row(portable), rows, [], results, cells, **settings)]


@cache
def _for_each_row(portable: Callable[..., Sequence[Array]]) -> Callable[..., Sequence[Array]]:
    return lambda *rows, **settings: jax.vmap(partial(portable, **settings))(*rows)


def _abstract(first: Any, *_: Any, call: _Call) -> list[Any]:
    """The results are spread over devices as the rows are."""
    spread = first.sharding.update(spec=jax.P(*first.sharding.spec[:1]))
    return [
        first.update(shape=(first.shape[0], *r.shape), dtype=r.dtype, weak_type=False, sharding=spread)
        for r in call.only_used(call.results)
    ]


def _in_blocks(call: _Call, cells: int, *arrays: Array) -> list[Array]:
    rows, shared = arrays[: call.row_arrays], arrays[call.row_arrays :]
    count, block = len(rows[0]), max(1, cells // call.cells_a_row)
    if count <= block:
        return call.in_jax(*arrays)

    def fill(index: Array, results: list[Array]) -> list[Array]:
        # The last block overlaps the one before, so that all have one shape.
        start = jnp.minimum(index * block, count - block)
        found = call.in_jax(*(lax.dynamic_slice_in_dim(own, start, block) for own in rows), *shared)
        return [lax.dynamic_update_slice_in_dim(*pair, start, 0) for pair in zip(results, found, strict=True)]

    blank = [jnp.empty((count, *result.shape), result.dtype) for result in call.only_used(call.results)]
    return lax.fori_loop(0, -(-count // block), fill, blank)


def _natively(call: _Call, *arrays: Array) -> list[Array]:
    def double(dtype: Any) -> Any:
        return np.float64 if dtype == np.float32 else dtype

    shapes = [
        ShapeDtypeStruct((len(arrays[0]) if used else 0, *result.shape), double(result.dtype))
        for result, used in zip(call.results, call.used, strict=True)
    ]
    found = jax.ffi.ffi_call(cpu_kernel().target(repr(call)), shapes)(
        *(a.astype(double(a.dtype)) for a in arrays)
    )
    return call.only_used([own.astype(result.dtype) for own, result in zip(found, call.results, strict=True)])


@jax.enable_x64(True)
def _lower(context: Any, *operands: Any, call: _Call, on_cpu: bool) -> Any:
    # What `jax.export` writes must run where this library is not.
    portable = not on_cpu or context.module_context.lowering_parameters.for_export
    if call.name and not portable and cpu_kernel().is_native and all(aval.size for aval in context.avals_out):
        function = partial(_natively, call)
    else:
        function = partial(_in_blocks, call, _CPU_CELLS if on_cpu else _ACCELERATOR_CELLS)
    # The compiler works out how the inner steps are spread over devices.
    plain = {
        side: [jax.core.ShapedArray(aval.shape, aval.dtype) for aval in getattr(context, side)]
        for side in ("avals_in", "avals_out")
    }
    return mlir.lower_fun(function)(context.replace(**plain), *operands)


@jax.enable_x64(True)
def _differentiate(arrays: Sequence[Array], tangents: Sequence[Any], *, call: _Call) -> Any:
    moving = [index for index, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero)]

    def of_moving(*values: Array) -> list[Array]:
        given = dict(zip(moving, values, strict=True))
        return call.in_jax(*(given.get(index, array) for index, array in enumerate(arrays)))

    return jax.jvp(of_moving, [arrays[index] for index in moving], [tangents[index] for index in moving])


@jax.enable_x64(True)
def _batch(axis: Any, arrays: Sequence[Array], axes: Sequence[int | None], *, call: _Call) -> Any:
    if all(own is None for own in axes):
        found = _primitive.bind(*arrays, call=call)
        return found, [None] * len(found)
    if any(own is not None for own in axes[call.row_arrays :]):
        found = jax.vmap(call.in_jax, tuple(axes))(*arrays)
        return found, [0] * len(found)
    # A batch of rows is just more rows.
    rows = [
        jnp.broadcast_to(array, (axis.size, *array.shape)) if own is None else jnp.moveaxis(array, own, 0)
        for array, own in zip(arrays[: call.row_arrays], axes, strict=False)
    ]
    found = _primitive.bind(*(lax.collapse(own, 0, 2) for own in rows), *arrays[len(rows) :], call=call)
    return [own.reshape(*rows[0].shape[:2], *own.shape[1:]) for own in found], [0] * len(found)


def _prune(still_used: list[bool], *more: Any) -> tuple[list[bool], Any]:
    # Later versions of JAX pass another argument before the equation.
    equation = more[-1]
    if not any(still_used):
        return [False] * len(equation.invars), None
    call, verdicts = equation.params["call"], iter(still_used)
    pruned = replace(call, used=tuple(used and next(verdicts) for used in call.used))
    results = [result for result, used in zip(equation.outvars, still_used, strict=True) if used]
    return [True] * len(equation.invars), equation.replace(outvars=results, params={"call": pruned})


@partial(jax.jit, static_argnames="call")
def _compiled(*arrays: Array, call: _Call) -> list[Array]:
    return _primitive.bind(*arrays, call=call)


@jax.enable_x64(True)
def _eagerly(*arrays: Array, call: _Call) -> list[Array]:
    with jax.disable_jit(False):
        return _compiled(*arrays, call=call)


_primitive = Primitive("msrap")
_primitive.multiple_results = True
_primitive.def_impl(_eagerly)
_primitive.def_abstract_eval(_abstract)
mlir.register_lowering(_primitive, partial(_lower, on_cpu=False))
mlir.register_lowering(_primitive, partial(_lower, on_cpu=True), platform="cpu")
ad.primitive_jvps[_primitive] = _differentiate
batching.fancy_primitive_batchers[_primitive] = _batch
partial_eval.dce_rules[_primitive] = _prune

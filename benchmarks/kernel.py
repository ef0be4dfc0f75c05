"""Scoring millions of designs."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

import msrap_jax as mj
from benchmarks.measure import Row, duration, in_turns, load, require, seconds, versus
from benchmarks.peers import Tables, numba_loop, read_and_write_loop

DESIGNS = 2_000_000


def three_outputs(model: mj.Model, designs: Any) -> Any:
    scores = mj.evaluate(model, designs)
    return scores.cost, scores.weight, scores.availability


def reusing_outputs(model: mj.Model, designs: Any) -> Callable[[], Any]:
    """numba writes into arrays that exist. Donating the last outputs is how JAX does the same."""
    reusing = jax.jit(lambda _, *inputs: three_outputs(*inputs), donate_argnums=0, keep_unused=True)
    latest = [reusing(three_outputs(model, designs), model, designs)]

    def again() -> Any:
        latest[0] = reusing(latest[0], model, designs)
        return latest[0]

    return again


def against_numba(name: str) -> Iterator[Row]:
    model = mj.build(load(name))
    designs = mj.sample(jax.random.key(0), model, DESIGNS)
    ours = jax.jit(three_outputs)
    compiling = seconds(lambda: ours.lower(model, designs).compile())
    tables, host_designs, outputs = Tables.of(model), np.array(designs), np.zeros((3, DESIGNS))
    loop = numba_loop(designs.shape[1])

    def theirs() -> None:
        loop(host_designs, tables.packed, tables.share, *outputs)

    theirs()
    require(np.allclose(np.array(ours(model, designs)), outputs, rtol=1e-12, atol=0), "numba disagrees")

    def theirs_fresh() -> None:
        loop(host_designs, tables.packed, tables.share, *(np.empty(DESIGNS) for _ in range(3)))

    times = in_turns(
        9,
        reusing_outputs(model, designs),
        theirs,
        lambda: ours(model, designs),
        theirs_fresh,
        burst=5 if designs.shape[1] < 50 else 1,
    )
    work = f"2 million `{name}` designs"
    yield versus(f"{work}, outputs reused", times[0], "numba", times[1], f"compiling {duration(compiling)}")
    yield versus(f"{work}, outputs allocated anew", times[2], "numba", times[3])


def against_floor(name: str) -> Row:
    """The machine's limit: read every byte of the designs, and write three float64 outputs."""
    model = mj.build(load(name))
    designs = mj.sample(jax.random.key(0), model, DESIGNS)
    ours, host_designs, outputs = reusing_outputs(model, designs), np.array(designs), np.zeros((3, DESIGNS))
    touch = read_and_write_loop(designs.shape[1])
    touch(host_designs, *outputs)
    mine, floor = in_turns(7, ours, lambda: touch(host_designs, *outputs), burst=3)
    return versus(f"2 million `{name}` designs, outputs reused", mine, "reading and writing only", floor)


def compile_times() -> Row:
    def compiling(model: mj.Model) -> Callable[[], Any]:
        designs = jax.ShapeDtypeStruct((DESIGNS, *model.space.design_shape), np.uint8)
        return lambda: (jax.clear_caches(), jax.jit(three_outputs).lower(model, designs).compile())

    large, small = in_turns(5, *(compiling(mj.build(load(name))) for name in ("plant-200", "plant-14")))
    return versus("compiling the kernel for `plant-200`", large, "for `plant-14`", small)


def single_precision(name: str) -> Row:
    double, single = (mj.build(load(name), precision=precision) for precision in ("float64", "float32"))
    designs, score = (
        mj.sample(jax.random.key(0), double, 1000 if double.meet is None else 200_000),
        jax.jit(mj.evaluate),
    )
    exact, rough = (np.array(score(model, designs)[:2], float) for model in (double, single))
    held = exact > 1e-30
    error = np.abs(rough[held] / exact[held] - 1).max()
    ours, theirs = in_turns(5, lambda: score(single, designs), lambda: score(double, designs))
    return versus(
        f"float32, {len(designs):,} `{name}` designs",
        ours,
        "float64",
        theirs,
        f"worst relative error {error:.1e}",
    )


def run() -> Iterator[Row]:
    for name in ("plant-14", "plant-200"):
        yield from against_numba(name)
        yield against_floor(name)
    yield compile_times()
    yield from map(single_precision, ("coal", "plant-14", "plant-200", "rts79"))

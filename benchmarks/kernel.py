"""Scoring millions of designs."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import msrap_jax as mj
from benchmarks.measure import Row, duration, in_turns, load, require, seconds, versus
from benchmarks.peers import Tables, numba_loop

DESIGNS = 2_000_000


def three_outputs(model: mj.Model, designs: Any) -> Any:
    scores = mj.evaluate(model, designs)
    return scores.cost, scores.weight, scores.availability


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
    # numba writes into arrays that exist. Donating the last outputs is how JAX does the same.
    reusing = jax.jit(lambda _, *inputs: three_outputs(*inputs), donate_argnums=0, keep_unused=True)
    latest = [reusing(ours(model, designs), model, designs)]

    def ours_reusing() -> Any:
        latest[0] = reusing(latest[0], model, designs)
        return latest[0]

    def theirs_fresh() -> None:
        loop(host_designs, tables.packed, tables.share, *(np.empty(DESIGNS) for _ in range(3)))

    times = in_turns(11, ours_reusing, theirs, lambda: ours(model, designs), theirs_fresh, burst=5)
    work = f"2 million `{name}` designs"
    yield versus(f"{work}, outputs reused", times[0], "numba", times[1], f"compiling {duration(compiling)}")
    yield versus(f"{work}, outputs allocated anew", times[2], "numba", times[3])


def run() -> Iterator[Row]:
    yield from against_numba("plant-14")

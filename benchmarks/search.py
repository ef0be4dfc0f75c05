"""The evolutionary algorithms."""

from collections.abc import Iterator

import numpy as np

import msrap_jax as mj
from benchmarks.measure import Row, duration, in_turns, load, require, seconds, versus
from benchmarks.peers import Tables, pygmo_nsga2, pymoo_nsga2


def run() -> Iterator[Row]:
    problem = load("fyffe")
    model = mj.build(problem)
    tables = Tables.of(model)
    first = seconds(lambda: mj.solve(problem, "nsga2"))
    for designs, availability in (pymoo_nsga2(tables, 50, 50, 0), pygmo_nsga2(tables, 50, 0)):
        scores = mj.evaluate(model, designs)
        agrees = np.allclose(np.asarray(scores.availability), availability, rtol=1e-12, atol=0)
        require(agrees and np.asarray(scores.feasible).all(), "a peer scores its front differently")
    ours, pygmo, pymoo = in_turns(
        5,
        lambda: mj.solve(problem, "nsga2", seed=1),
        lambda: pygmo_nsga2(tables, 1000, 1),
        lambda: pymoo_nsga2(tables, 50, 1000, 1),
    )
    work = "warm NSGA-II `solve` of `fyffe`, 50 × 1000"
    yield versus(work, ours, "pymoo", pymoo, f"first call {duration(first)}")
    yield versus(work, ours, "pygmo", pygmo)

"""Proven fronts, and plants too large to prove."""

import json
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import moocore
import numpy as np

import msrap_jax as mj
from benchmarks.measure import Row, duration, in_turns, load, msrap, require, seconds, source, versus
from benchmarks.peers import pymoo_nsga2, repyability_best
from benchmarks.tables import Tables
from tests.support import answer, large_plant


def against_pymoo(name: str) -> Row:
    tables, runs, theirs = Tables.of(mj.build(load(name))), [], []
    for seed in range(3):
        runs.append(msrap("solve", source(name)))
        theirs.append(seconds(lambda seed=seed: pymoo_nsga2(tables, 100, 1000, seed)))
        require(
            f"{len(answer(name)['front']):,} designs (auto), proven" in runs[-1].out,
            "the front is not proven",
        )
    note = f"{max(run.peak_gb for run in runs):.2f} GB"
    work = f"prove `{name}`, whole process, cold"
    return versus(work, [run.seconds for run in runs], "one pymoo run, 100 × 1000", theirs, note)


def against_repyability(problem: mj.Problem, work: str) -> Row:
    theirs = repyability_best(problem)
    best = mj.solve(problem)
    require(
        best.proven and math.isclose(best.front.availability[-1], theirs(), rel_tol=1e-12),
        "the optima differ",
    )
    ours, peer = in_turns(7, lambda: mj.solve(problem), theirs)
    return versus(work, ours, "RePyability, best design only", peer)


def large_plants() -> Iterator[Row]:
    run = msrap("solve", source("plant-200"), "--time-limit", 15, "--json")
    found, known = json.loads(run.out), np.array(answer("plant-200")["front"])[:, [0, 2]]
    ours = np.array([[point["cost"], point["availability"]] for point in found["front"]])
    areas = [moocore.hypervolume(points * [1, -1], ref=[known[-1, 0], 0]) for points in (ours, known)]
    note = (
        f"hypervolume {areas[0] / areas[1]:.2f}× the best known; gap {found['gap']:.3f}; {run.peak_gb:.2f} GB"
    )
    yield Row("`plant-200 --time-limit 15`", duration(run.seconds), note=note)
    with tempfile.TemporaryDirectory() as folder:
        mj.save(large_plant(10), Path(folder) / "plant.toml")
        run = msrap("solve", Path(folder) / "plant.toml", "--json")
    found = json.loads(run.out)
    note = f"{len(found['front'])} designs; gap {found['gap']:.3f}; {run.peak_gb:.2f} GB"
    yield Row("2,000 subsystems, default limit", duration(run.seconds), note=note)


def run() -> Iterator[Row]:
    yield against_repyability(load("fyffe"), "whole front of `fyffe`, warm")
    yield against_repyability(load("fyffe").replace(mixing=True), "whole mixed front of `fyffe`, warm")
    yield against_pymoo("plant-14")
    yield against_pymoo("plant-50")
    yield from large_plants()

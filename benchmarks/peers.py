"""Other libraries, given the same option tables as the kernel."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from repyability import ComponentOption, NonRepairableRBD
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from surpyval import FixedEventProbability

import msrap_jax as mj
from benchmarks.tables import Tables


class _Allocation(Problem):
    def __init__(self, tables: Tables, seen: list[np.ndarray] | None) -> None:
        self.tables, self.seen, self.limited = tables, seen, np.isfinite(tables.limit)
        shape = {"n_var": len(tables.options), "n_obj": 2, "n_ieq_constr": int(self.limited.sum())}
        super().__init__(**shape, xl=0, xu=tables.options - 1, vtype=int)

    def _evaluate(self, designs: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        amounts, availability = self.tables.score(designs)
        out["F"] = np.column_stack([amounts[:, 0], -availability])
        out["G"] = amounts[:, self.limited] / self.tables.limit[self.limited] - 1
        if self.seen is not None:
            self.seen.append(designs)


class _RedrawOne(Mutation):
    def _do(self, problem: Any, designs: np.ndarray, random_state: Any = None, **_: Any) -> np.ndarray:
        designs = designs.copy()
        point = random_state.integers(designs.shape[1], size=len(designs))
        designs[np.arange(len(designs)), point] = random_state.integers(problem.tables.options[point])
        return designs


def pymoo_nsga2(
    tables: Tables, population: int, generations: int, seed: int, distinct: bool = False, seen: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """Vectorised evaluation and our operators. `distinct` turns on duplicate removal: slower, and better.

    Returns the final front's designs and availabilities.
    """
    algorithm = NSGA2(
        pop_size=population,
        sampling=IntegerRandomSampling(),
        crossover=UniformCrossover(prob=0.7),
        mutation=_RedrawOne(prob=0.37),
        eliminate_duplicates=distinct,
    )
    result = minimize(_Allocation(tables, seen), algorithm, ("n_gen", generations + 1), seed=seed)
    return result.X, -result.F[:, 1]


class _PenalisedAllocation:
    """pygmo's NSGA-II takes no constraints, so it gets the same penalty as ours."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables

    def batch_fitness(self, flat: np.ndarray) -> np.ndarray:
        amounts, availability = self.tables.score(flat.reshape(-1, len(self.tables.options)).astype(np.intp))
        overrun = np.log(np.maximum((amounts / self.tables.limit).max(axis=1), 1))
        return np.column_stack(
            [np.log(amounts[:, 0]) + 150 * overrun, 10 * overrun - np.log(availability)]
        ).ravel()

    fitness = batch_fitness

    def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(len(self.tables.options)), self.tables.options - 1

    def get_nobj(self) -> int:
        return 2

    def get_nix(self) -> int:
        return len(self.tables.options)


def pygmo_nsga2(tables: Tables, generations: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Its population must be a multiple of 4, so it gets 48 to our 50."""
    batch = pygmo.bfe(pygmo.member_bfe())
    method = pygmo.nsga2(gen=generations, cr=0.7, m=1 / len(tables.options), seed=seed)
    method.set_bfe(batch)
    final = pygmo.algorithm(method).evolve(
        pygmo.population(_PenalisedAllocation(tables), 48, b=batch, seed=seed)
    )
    designs = final.get_x().astype(int)
    feasible = (tables.score(designs)[0] <= tables.limit).all(axis=1)
    return designs[feasible], np.exp(-final.get_f()[feasible, 1])


def repyability_best(problem: mj.Problem) -> Callable[[], float]:
    """RePyability's exact allocation for a two-state series or network, with its diagram built beforehand."""
    names = [subsystem.name for subsystem in problem.subsystems]
    parts = {name: FixedEventProbability.from_params(0.1) for name in names}
    links = problem.blocks[0].links if problem.blocks else pairwise(["in", *names, "out"])
    diagram = NonRepairableRBD(list(links or ()), parts)
    catalogue = {
        subsystem.name: [
            ComponentOption(
                kind.name, float(kind.availability), cost={r: float(kind.use(r)) for r in problem.limits}
            )
            for kind in subsystem.types
        ]
        for subsystem in problem.subsystems
    }
    budget = {name: float(limit) for name, limit in problem.limits.items()}
    most = problem.subsystems[0].max_units
    return lambda: (
        diagram.allocate_redundancy(
            catalogue, budget=budget, max_units=most, mixing=problem.mixing
        ).reliability
    )


def milp_cheapest(tables: Tables, target: float) -> Callable[[], float]:
    """HiGHS at one demand level, with no gap allowed, and with its matrices built beforehand."""
    is_real = (np.arange(tables.packed.shape[1]) < tables.options[:, None]) & (tables.packed[..., 2] > 0)
    (subsystem, _), (cost, weight, meet) = np.nonzero(is_real), tables.packed[is_real].T
    one_each = csr_array((np.ones(len(cost)), (subsystem, np.arange(len(cost)))))
    # Scaled, so that the solver's tolerance cannot pass a design that falls short.
    sums = LinearConstraint(
        np.stack([-1e4 * np.log(meet), weight]), ub=[-1e4 * np.log(target), tables.limit[1]]
    )
    settings = {"integrality": np.ones(len(cost)), "bounds": Bounds(0, 1), "options": {"mip_rel_gap": 0}}
    return lambda: milp(cost, constraints=[LinearConstraint(one_each, 1, 1), sums], **settings).fun

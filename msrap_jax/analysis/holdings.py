"""The distinct holdings of each subsystem along a front, and how often each falls short on its own."""

from typing import NamedTuple

import jax
import numpy as np

from msrap_jax.kernel.mixed_space import MixedSpace
from msrap_jax.kernel.mixing import composition_tails
from msrap_jax.kernel.model import build
from msrap_jax.problem.design import distinct_rows
from msrap_jax.problem.system import Problem


class Holdings(NamedTuple):
    counts: np.ndarray
    """[holding, type]"""
    unavailability: np.ndarray
    """[holding]: that of the subsystem alone."""
    used_by: np.ndarray
    """[design]: its holding."""


def holdings_of(problem: Problem, units: np.ndarray) -> list[Holdings]:
    model = build(problem, tabulate_mixtures=False)
    space, share, tables = jax.device_get((model.space, model.share, model.tables))
    firsts, used_by = zip(*(distinct_rows(units[:, i]) for i in range(units.shape[1])), strict=True)
    counts = [units[first, i] for i, first in enumerate(firsts)]
    if isinstance(space, MixedSpace):
        miss = [tails[:, 1] for tails in composition_tails(space, model.lattice, model.probability, counts)]
    else:
        genes = space.encode(units)[0]
        miss = [tables.miss[i, genes[first, i], : len(share)] for i, first in enumerate(firsts)]
    return [
        Holdings(*parts)
        for parts in zip(counts, (np.minimum(m @ share, 1) for m in miss), used_by, strict=True)
    ]

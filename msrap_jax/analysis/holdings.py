"""The distinct holdings of each subsystem along a front, and how often each falls short on its own."""

from typing import NamedTuple

import jax
import numpy as np

from msrap_jax.kernel.holdings import listed_holdings
from msrap_jax.kernel.model import build_for_few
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
    model = build_for_few(problem)
    share, bought = np.asarray(model.share), units - model.installed
    firsts, used_by = zip(*(distinct_rows(units[:, i]) for i in range(units.shape[1])), strict=True)
    counts = [units[first, i] for i, first in enumerate(firsts)]
    if model.tables is None:
        found = listed_holdings(model.equipment, [bought[first, i] for i, first in enumerate(firsts)])
        miss = [own.tails[:, 1] for own in found]
    else:
        genes, table = jax.device_get(model.space).encode(bought)[0], np.asarray(model.tables.miss)
        miss = [table[i, genes[first, i], : len(share)] for i, first in enumerate(firsts)]
    return [
        Holdings(*parts)
        for parts in zip(counts, (np.minimum(m @ share, 1) for m in miss), used_by, strict=True)
    ]

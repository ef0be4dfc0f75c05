"""Padding small models to one shape, so that they share compiled code."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from msrap_jax.kernel.model import Model
from msrap_jax.kernel.precision import with_x64
from msrap_jax.kernel.space import SingleTypeSpace
from msrap_jax.problem.system import Problem

# Past these, scoring the padding would cost more than compiling once more.
_MOST_SUBSYSTEMS, _MOST_LEVELS = 8, 4


class Shape(NamedTuple):
    subsystems: int
    types: int
    levels: int


def is_small(problem: Problem) -> bool:
    return (
        not problem.mixing
        and len(problem.subsystems) <= _MOST_SUBSYSTEMS
        and len(problem.demand) <= _MOST_LEVELS
    )


def common_shape(problems: Iterable[Problem]) -> Shape | None:
    """The shape that the small ones among these problems can share."""
    shapes = [(*problem.shape, len(problem.demand)) for problem in problems if is_small(problem)]
    return Shape(*np.max(shapes, axis=0).tolist()) if len(shapes) > 1 else None


@with_x64
def padded(model: Model, shape: Shape) -> Model:
    """A model for the searches only. Each added subsystem has one option, free and perfect."""
    host: Any = jax.device_get(model)
    subsystems, types, levels = (
        (0, wanted - held)
        for wanted, held in zip(shape, (*host.space.first.shape, len(host.share)), strict=True)
    )
    options = np.pad(host.space.options, subsystems, constant_values=1)
    first = np.pad(host.space.first, (subsystems, types), constant_values=-1)
    first[:, 0] = 0
    space = SingleTypeSpace(
        host.space.subsystems,
        np.pad(host.space.least, subsystems),
        options,
        np.where(first < 0, options[:, None], first),
    )
    unused: Any = dict.fromkeys(("probability", "state_capacity", "lattice", "level", "pairs"))
    return jax.device_put(
        replace(
            host,
            space=space,
            share=np.pad(host.share, levels),
            meet=np.pad(host.meet, (subsystems, (0, 0), levels), constant_values=1),
            miss=np.pad(host.miss, (subsystems, (0, 0), levels)),
            use=np.pad(host.use, ((0, 0), subsystems, (0, 0))),
            most_units=0,
            **unused,
        )
    )

"""The state and the settings that the three algorithms share."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from msrap_jax.kernel.designs import sample
from msrap_jax.kernel.evaluate import evaluate
from msrap_jax.kernel.fusion import computed_once
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.precision import with_x64
from msrap_jax.kernel.scores import ALPHA, BETA, Scores
from msrap_jax.pareto.ranking import rank

# Past any logarithm of a float, so that a free design or one that never works still has a place.
_LOG_BOUND = 750.0


def static(default: Any) -> Any:
    """A setting that fixes array shapes: a new value recompiles, and it cannot be vmapped."""
    return field(default=default, metadata={"static": True})


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class SharedParams:
    population: int = static(50)
    objectives: tuple[str, ...] = static(("cost",))
    """What is minimised beside unavailability."""
    alpha: Any = ALPHA
    """The searches see availability times r**-alpha, where r is the worst overrun of a limit."""
    beta: Any = BETA
    """The searches see cost times r**beta."""


class State(NamedTuple):
    population: Array
    """Encoded designs, best first: by front, then by falling crowding distance."""
    objectives: tuple[Array, ...]
    """Their penalised objectives, in logarithms."""
    front: Array
    """Their fronts, from 0."""
    evaluated: Array
    """The designs that the latest step scored, whether or not they survived."""
    scores: Scores
    """The scores of `evaluated`."""
    evaluations: Array
    """How many new designs have been scored so far."""


def penalised_objectives(scores: Scores, params: SharedParams) -> tuple[Array, ...]:
    floored = scores._replace(cost=jnp.maximum(scores.cost, 1e-300))
    log_cost, loss = floored.penalised(params.alpha, params.beta)
    loss = jnp.where(scores.availability > 0, loss, _LOG_BOUND + params.alpha * jnp.log(scores.overrun))
    if "weight" in params.objectives:
        return (
            log_cost,
            loss,
            floored._replace(cost=jnp.maximum(scores.weight, 1e-300)).penalised(0, params.beta)[0],
        )
    return log_cost, loss


@with_x64
def next_state(
    model: Model, params: SharedParams, new: Array, evaluations: Any, rivals: State | None = None
) -> State:
    """Score the `new` designs, and keep the best of them and of the population of `rivals`.

    `evaluations` is the count of designs scored so far, these included.
    """
    new = computed_once(new.astype(model.gene_dtype))
    scores = evaluate(model, new)
    scores = scores._replace(
        availability=computed_once(scores.availability), unavailability=computed_once(scores.unavailability)
    )
    pool = (new, penalised_objectives(scores, params))
    if rivals is not None:
        pool = jax.tree.map(lambda *both: jnp.concatenate(both), pool, (rivals.population, rivals.objectives))
    ranking = rank(pool[1])
    best = ranking.order[: params.population]
    population, objectives = jax.tree.map(lambda values: values[best], pool)
    return State(
        population,
        objectives,
        ranking.front[: params.population],
        new,
        scores,
        jnp.asarray(evaluations, jnp.int64),
    )


@with_x64
def init(key: Array, model: Model, params: SharedParams, start: Array | None = None) -> State:
    """Score and rank a first population: the encoded designs in `start`, then uniformly random ones.

    If `start` holds too many, all are scored and the best are kept.
    """
    designs = sample(key, model, params.population)
    if start is not None:
        designs = jnp.concatenate([jnp.asarray(start, designs.dtype), designs[len(start) :]])
    return next_state(model, params, designs, len(designs))

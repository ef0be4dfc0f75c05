"""The state and the settings that the three algorithms share."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from msrap_jax.kernel.designs import sample
from msrap_jax.kernel.evaluate import evaluate
from msrap_jax.kernel.model import Model
from msrap_jax.kernel.precision import pickled_whole, with_x64
from msrap_jax.kernel.scores import ALPHA, BETA, Scores
from msrap_jax.native import operation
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

    def __reduce__(self) -> tuple[Any, ...]:
        return pickled_whole(State, tuple(self))


def penalised_objectives(scores: Scores, alpha: Any, beta: Any, count: int) -> tuple[Array, ...]:
    """The first `count` of cost, loss and weight."""
    chances = {name: getattr(scores, name).astype(jnp.float64) for name in ("availability", "unavailability")}
    log_cost, loss = scores._replace(cost=jnp.maximum(scores.cost, 1e-300), **chances).penalised(alpha, beta)
    log_weight, _ = scores._replace(cost=jnp.maximum(scores.weight, 1e-300)).penalised(alpha, beta)
    loss = jnp.where(scores.availability > 0, loss, _LOG_BOUND + alpha * jnp.log(scores.overrun))
    return (log_cost, loss, log_weight)[:count]


def _survivors(
    new: Array, scores: Scores, alpha: Array, beta: Array, rivals: Array, theirs: tuple[Array, ...], keep: int
) -> list[Array]:
    """The best designs of both, their fronts, and their objectives."""
    own = penalised_objectives(scores, alpha, beta, len(theirs))
    objectives = [jnp.concatenate(both) for both in zip(own, theirs, strict=True)]
    best, front = rank(objectives, keep)
    return [jnp.concatenate([new, rivals])[best], front, *(values[best] for values in objectives)]


@with_x64
def next_state(
    model: Model, params: SharedParams, new: Array, evaluations: Any, rivals: State | None = None
) -> State:
    """Score the `new` designs, and keep the best of them and of the population of `rivals`.

    `evaluations` is the count of designs scored so far, these included.
    """
    new = new.astype(model.gene_dtype)
    scores = evaluate(model, new)
    count = 3 if "weight" in params.objectives else 2
    alpha, beta = (jnp.asarray(exponent, jnp.float64) for exponent in (params.alpha, params.beta))
    old, theirs = (
        (new[:0], (jnp.zeros(0),) * count) if rivals is None else (rivals.population, rivals.objectives)
    )
    if any(values.dtype != jnp.float64 for values in theirs):
        # JAX narrows a state that comes back from NumPy outside 64-bit mode.
        theirs = penalised_objectives(evaluate(model, old), alpha, beta, count)
    size = len(new) + len(old)
    unused: Any = None
    keep = min(params.population, size)
    population, front, *objectives = operation.run_once(
        f"survivors_{count}",
        _survivors,
        [
            new,
            scores._replace(feasible=unused, resources={}),
            alpha,
            beta,
            old.astype(new.dtype),
            tuple(theirs),
        ],
        results=[
            ((keep, *new.shape[1:]), new.dtype),
            ((keep,), jnp.int32),
            *[((keep,), jnp.float64)] * count,
        ],
        cells=size * (size if count == 3 else 1),
        keep=keep,
    )
    return State(population, tuple(objectives), front, new, scores, jnp.asarray(evaluations, jnp.int64))


@with_x64
def init(key: Array, model: Model, params: SharedParams, start: Array | None = None) -> State:
    """Score and rank a first population: the encoded designs in `start`, then uniformly random ones.

    If `start` holds too many, all are scored and the best are kept.
    """
    designs = sample(key, model, params.population)
    if start is not None:
        designs = jnp.concatenate([jnp.asarray(start, designs.dtype), designs[len(start) :]])
    return next_state(model, params, designs, len(designs))

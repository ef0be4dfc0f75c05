"""The algorithms by name, and the checks on their settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import Faults, fault, suggestion
from msrap_jax.problem.values import chance, decimal, whole
from msrap_jax.search import moga, mohs, nsga2


@dataclass(frozen=True)
class Algorithm:
    """A pair of pure functions that the shared driver can run, with their settings.

    The state may be any pytree with `population`, `evaluated`, `scores` and `evaluations`, as in `State`.
    """

    name: str
    init: Callable[..., Any]
    step: Callable[..., Any]
    params: Any
    generations: int

    @property
    def objectives(self) -> tuple[str, ...]:
        return getattr(self.params, "objectives", ("cost",))

    @property
    def is_built_in(self) -> bool:
        return self.step in (mohs.step, nsga2.step, moga.step)

    def within(self, evaluations: int) -> "Algorithm":
        """With as many generations as fit in this many evaluations."""
        size = getattr(self.params, "population", None)
        if size is None:
            raise fault(f"{self.name} has no population in its params, so its evaluations cannot be planned")
        if evaluations < size:
            raise fault(
                f"evaluations is {evaluations}; {self.name} needs at least {size}, for its first population"
            )
        each = int(moga.brood_sizes(self.params)[1]) if self.step is moga.step else size
        return replace(self, generations=(evaluations - size) // each if each else 0)

    @property
    def settings(self) -> dict[str, Any]:
        """The numbers in `params`, and the generations."""
        named = (
            vars(self.params) if hasattr(self.params, "__dict__") else getattr(self.params, "_asdict", dict)()
        )
        numbers = {name: value for name, value in named.items() if isinstance(value, int | float)}
        return numbers | {"generations": self.generations}


BUILT_IN = {
    name: Algorithm(name, module.init, module.step, module.Params(), module.GENERATIONS)
    for name, module in (("mohs", mohs), ("nsga2", nsga2), ("moga", moga))
}

_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "population": lambda value, key: whole(value, key, 2, ceilings.POPULATION),
    "generations": lambda value, key: whole(value, key, 0, 2**31 - 2),
    "bandwidth": lambda value, key: whole(value, key, 1, ceilings.UNITS),
    "crossover_rate": lambda value, key: float(chance(value, key)),
    "mutation_rate": lambda value, key: float(chance(value, key)),
    "hmcr": lambda value, key: float(chance(value, key)),
    # The paper tries a PAR of 2. Any rate from 1 up acts alike.
    "par": lambda value, key: float(decimal(value, key)),
    "alpha": lambda value, key: float(decimal(value, key)),
    "beta": lambda value, key: float(decimal(value, key)),
}


def configured(name: str, settings: Mapping[str, Any], objectives: tuple[str, ...] = ("cost",)) -> Algorithm:
    """A built-in algorithm with some of its defaults replaced. A setting of None is left alone."""
    if not isinstance(name, str) or name not in BUILT_IN:
        raise fault(f"there is no evolutionary algorithm {name!r}; {suggestion(name, BUILT_IN)}")
    algorithm = BUILT_IN[name]
    known = [field.name for field in fields(algorithm.params) if field.name in _CHECKS] + ["generations"]
    faults, checked = Faults(), {}
    for key, value in settings.items():
        with faults.caught():
            if value is not None and key not in known:
                raise fault(f"{name} has no setting {key!r}; {suggestion(key, known)}")
            if value is not None:
                checked[key] = _CHECKS[key](value, key)
    faults.raise_any()
    generations = checked.pop("generations", algorithm.generations)
    params = replace(algorithm.params, objectives=objectives, **checked)
    if name == "moga" and params.crossover_rate + params.mutation_rate > 1 + 1e-12:
        raise fault(
            f"moga's crossover_rate ({params.crossover_rate}) and mutation_rate ({params.mutation_rate}) "
            "are shares of one population; lower them to sum to at most 1"
        )
    return replace(algorithm, params=params, generations=generations)

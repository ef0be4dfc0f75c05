"""How good a front is. A front here is an array of rows (cost, weight, availability, unavailability)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np

from msrap_jax.pareto.dominance import failure_odds, front_indices
from msrap_jax.pareto.front import Front
from msrap_jax.problem.faults import fault
from msrap_jax.result import Result

LARGER_IS_BETTER = {
    "nns": True,
    "er": False,
    "mid": False,
    "dm": True,
    "mocv": False,
    "hypervolume": True,
    "igd_plus": False,
    "share_found": True,
    "seconds": False,
}

_SAME_POINT = 1e-9
_REFERENCE_POINT = 1.1


def as_points(front: Front) -> np.ndarray:
    return np.column_stack([front.cost, front.weight, front.availability, front.unavailability])


def _odds(points: np.ndarray) -> np.ndarray:
    return failure_odds(points[:, 2], points[:, 3])


@dataclass(frozen=True, eq=False)
class Reference:
    """The front that others are measured against. Its bounding box is what normalising maps to [0, 1]."""

    points: np.ndarray
    objectives: tuple[str, ...]
    kind: str

    @classmethod
    def union(cls, fronts: Sequence[np.ndarray], objectives: tuple[str, ...]) -> "Reference":
        points = np.concatenate(fronts)
        best = front_indices(points[:, 0], points[:, 1], _odds(points), weight_counts="weight" in objectives)
        return cls(points[best], objectives, "union of all runs")

    def raw(self, points: np.ndarray) -> np.ndarray:
        return points[:, [0, 1, 3] if "weight" in self.objectives else [0, 3]]

    def normalised(self, points: np.ndarray) -> np.ndarray:
        own = self.raw(self.points)
        ideal, extent = own.min(axis=0), np.ptp(own, axis=0)
        return (self.raw(points) - ideal) / np.where(extent > 0, extent, np.where(ideal > 0, ideal, 1))

    @cached_property
    def _own_volume(self) -> float:
        return self._volume(self.points)

    def _volume(self, points: np.ndarray) -> float:
        return moocore.hypervolume(self.normalised(points), ref=_REFERENCE_POINT)

    def hypervolume(self, points: np.ndarray) -> float:
        """As a share of the reference's own."""
        return float(self._volume(points) / self._own_volume) if len(points) and len(self.points) else 0.0

    def count_on(self, points: np.ndarray) -> int:
        odds: dict[tuple[float, ...], float] = {
            tuple(key): value
            for key, value in zip(self.raw(self.points)[:, :-1].tolist(), _odds(self.points), strict=True)
        }
        pairs = zip(self.raw(points)[:, :-1].tolist(), _odds(points), strict=True)
        return sum(bool(abs(odds.get(tuple(key), np.inf) - own) <= _SAME_POINT * own) for key, own in pairs)


def measure(reference: Reference, final: np.ndarray, everything: np.ndarray) -> dict[str, float]:
    """The paper's metrics on the final population's front, and the others on that of everything evaluated."""
    known = len(reference.points) > 0
    values: dict[str, float] = {"nns": len(final), "er": 1 - reference.count_on(final) / max(len(final), 1)}
    for suffix, scale in (("", reference.normalised), ("_raw", reference.raw)):
        mid = dm = np.nan
        if known and len(final):
            mid = float(np.linalg.norm(scale(final), axis=1).mean())
            dm = float(np.linalg.norm(np.ptp(scale(final), axis=0)))
        values |= {f"mid{suffix}": mid, f"dm{suffix}": dm, f"mocv{suffix}": mid / dm if dm else np.nan}
    distance = np.nan
    if known and len(everything):
        distance = float(
            moocore.igd_plus(reference.normalised(everything), reference.normalised(reference.points))
        )
    return values | {
        "front_size": len(everything),
        "share_found": reference.count_on(everything) / len(reference.points) if known else np.nan,
        "hypervolume": reference.hypervolume(everything),
        "igd_plus": distance,
    }


def metrics(result: Result, reference: Result | Front) -> dict[str, float]:
    """Measure a result against a reference front, such as the proven one. An undefined metric is NaN.

    >>> import msrap_jax as mj
    >>> proven = mj.solve(mj.load("taboada"))
    >>> mj.metrics(proven, proven)["er"]
    0.0
    """
    front = reference.front if isinstance(reference, Result) else reference
    if not isinstance(result, Result) or not isinstance(front, Front):
        raise fault("metrics takes a Result, and a Result or a Front to measure it against")
    final = result.front if result.population is None else result.population.nondominated(result.objectives)
    return measure(
        Reference(as_points(front), result.objectives, "given"), as_points(final), as_points(result.front)
    )

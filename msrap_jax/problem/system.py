"""The whole problem: subsystems in series, a demand curve and limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from msrap_jax.problem import ceilings
from msrap_jax.problem.component import ComponentType
from msrap_jax.problem.faults import Faults, brief, fault, suggestion
from msrap_jax.problem.values import (
    Amounts,
    Number,
    assign,
    check_distinct,
    decimal,
    is_list,
    is_ordinary,
    label,
    listed,
    whole,
)


class Demand(NamedTuple):
    """The system must deliver `level` for `duration`, in any one unit of time."""

    level: Decimal
    duration: Decimal


class Faulty(NamedTuple):
    """Stands in for a part whose faults are already reported, so that its parent can be checked too."""

    name: object = None


DemandCurve = Number | Sequence[Number | tuple[Number, Number]]


@dataclass(frozen=True, init=False)
class Subsystem:
    """From `min_units` to `max_units` units in parallel, chosen from `types`."""

    name: str
    types: tuple[ComponentType, ...]
    max_units: int
    min_units: int

    def __init__(
        self, name: str, types: Sequence[ComponentType], *, max_units: int, min_units: int = 1
    ) -> None:
        faults = Faults()
        with faults.caught():
            assign(self, name=label(name))
        with faults.caught(f"subsystem {name!r}" if hasattr(self, "name") else ""):
            with faults.caught():
                assign(self, types=_parts(types, ComponentType, "types", ceilings.TYPES, faults))
            with faults.caught():
                assign(self, max_units=whole(max_units, "max_units", 1, ceilings.UNITS))
            assign(self, min_units=whole(min_units, "min_units"))
            if self.min_units > getattr(self, "max_units", self.min_units):
                raise fault(f"min_units is {self.min_units}, above max_units of {self.max_units}")
        faults.raise_any()

    @cached_property
    def type_caps(self) -> tuple[int, ...]:
        """The most units of each type."""
        return tuple(
            self.max_units if kind.max_units is None else min(kind.max_units, self.max_units)
            for kind in self.types
        )


@dataclass(frozen=True, init=False)
class Problem:
    """A redundancy allocation problem. Immutable, and validated when made.

    `demand` is a level, a list of levels, or a list of (level, duration) pairs.

    >>> pump = ComponentType("A", cost=65, weight=80, capacity=1, availability=0.9)
    >>> problem = Problem([Subsystem("pumps", [pump], max_units=5)], demand=1, limits={"weight": 300})
    >>> problem.replace(limits={"weight": 200}).limits["weight"]
    Decimal('200')
    """

    name: str
    subsystems: tuple[Subsystem, ...]
    demand: tuple[Demand, ...]
    limits: Mapping[str, Decimal]
    mixing: bool

    def __init__(
        self,
        subsystems: Sequence[Subsystem],
        *,
        demand: DemandCurve,
        limits: Mapping[str, Number] | None = None,
        mixing: bool = False,
        name: str = "problem",
    ) -> None:
        faults = Faults()
        with faults.caught():
            assign(self, name=label(name))
        with faults.caught():
            assign(self, demand=demand_curve(demand))
        with faults.caught():
            assign(self, limits=Amounts({} if limits is None else limits, "limits"))
        if not isinstance(mixing, bool):
            faults.add(f"mixing must be true or false, not {brief(mixing)}")
        assign(self, mixing=mixing)
        with faults.caught():
            assign(self, subsystems=_parts(subsystems, Subsystem, "subsystems", ceilings.SUBSYSTEMS, faults))
            if self._is_whole():
                self._check_parts_agree(faults)
        faults.raise_any()

    def _is_whole(self) -> bool:
        return not any(
            isinstance(subsystem, Faulty) or any(isinstance(kind, Faulty) for kind in subsystem.types)
            for subsystem in self.subsystems
        )

    def _check_parts_agree(self, faults: Faults) -> None:
        for subsystem in self.subsystems:
            most = (sum if self.mixing else max)(subsystem.type_caps)
            if most < max(subsystem.min_units, 1):
                faults.add(
                    f"subsystem {subsystem.name!r}: its types' own max_units allow {most} units, "
                    f"and it needs {max(subsystem.min_units, 1)}; raise one"
                )
        for name in getattr(self, "limits", ()):
            if name not in self.resources:
                faults.add(f"no type uses {name!r}, which has a limit; {suggestion(name, self.resources)}")

    @cached_property
    def resources(self) -> tuple[str, ...]:
        """Cost, weight, and then every named resource in alphabetical order."""
        named = {name for subsystem in self.subsystems for kind in subsystem.types for name in kind.resources}
        return ("cost", "weight", *sorted(named))

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The shape of one design's `units` matrix: subsystems, and the most types in any."""
        return len(self.subsystems), max(len(subsystem.types) for subsystem in self.subsystems)

    def replace(self, *, max_units: int | None = None, **changes: Any) -> "Problem":
        """A copy with other values for some fields. `max_units` applies to every subsystem."""
        values = {field.name: getattr(self, field.name) for field in fields(self)} | changes
        if max_units is not None:
            values["subsystems"] = [
                Subsystem(old.name, old.types, max_units=max_units, min_units=old.min_units)
                for old in values["subsystems"]
            ]
        return Problem(**values)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.subsystems)} subsystems, {len(self.demand)} demand levels>"


def _parts(given: object, kind: type, what: str, ceiling: int, faults: Faults) -> tuple[Any, ...]:
    parts = listed(given, f"the list of {what}")
    if not parts:
        raise fault(f"there are no {what}; add at least one")
    ceilings.check_ceiling(len(parts), ceiling, what)
    for part in parts:
        if not isinstance(part, kind | Faulty):
            raise fault(f"{what} must be {kind.__name__} objects, not {brief(part)}")
    check_distinct((part.name for part in parts), what, faults)
    return parts


def demand_curve(given: Any) -> tuple[Demand, ...]:
    if given is None:
        raise fault("demand is missing; give the level to deliver, such as demand = 1.0 or --demand 1.0")
    if type(given) is tuple and len(given) == 2 and not any(map(is_list, given)):
        raise fault(
            f"demand {given} may be two levels or a level and its duration; write {list(given)} or [{given}]"
        )
    entries = given if is_list(given) and not isinstance(given, Demand) else [given]
    ceilings.check_ceiling(len(entries), ceilings.DEMAND_LEVELS, "demand levels")
    faults, curve = Faults(), []
    for number, entry in enumerate(entries, 1):
        # A long curve is checked much sooner this way.
        if isinstance(entry, tuple) and len(entry) == 2 and is_ordinary(entry[0]) and is_ordinary(entry[1]):
            curve.append(Demand(*entry))
            continue
        with faults.caught(f"demand {number}" if len(entries) > 1 else "demand"):
            pair = entry if is_list(entry) else (entry, 1)
            if len(pair) != 2:
                raise fault(f"give a level, or a level and its duration, not {brief(entry)}")
            curve.append(Demand(decimal(pair[0], "level"), decimal(pair[1], "duration")))
    faults.raise_any()
    if not any(step.duration for step in curve):
        raise fault("demand has no level with a duration above 0; add one")
    return tuple(curve)

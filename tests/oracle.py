"""The model in plain rational arithmetic. It shares no computation with the package."""

import decimal
import itertools
import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

WIDE = decimal.Context(prec=100)


class Point(NamedTuple):
    use: dict
    availability: Fraction
    feasible: bool

    @property
    def cost(self):
        return self.use["cost"]

    @property
    def weight(self):
        return self.use["weight"]


def unit_states(kind):
    capacities = [Fraction(c) for c in kind.capacity]
    if kind.probability is not None:
        weights = [Fraction(p) for p in kind.probability]
        return [(c, w / sum(weights)) for c, w in zip(capacities, weights, strict=True)]
    if kind.availability is None:
        up = Fraction(kind.mtbf) / (Fraction(kind.mtbf) + Fraction(kind.mttr))
    else:
        up = Fraction(kind.availability)
    return [(capacities[0], up), (Fraction(0), 1 - up)]


def distribution(subsystem, counts):
    total = {Fraction(0): Fraction(1)}
    for kind, count in zip(subsystem.types, counts, strict=False):
        for _ in range(count):
            grown = defaultdict(Fraction)
            for (have, p), (more, q) in itertools.product(total.items(), unit_states(kind)):
                grown[have + more] += p * q
            total = grown
    return total


def holding(problem, subsystem, counts):
    """What one subsystem uses, and its chance of meeting each demand."""
    use = dict.fromkeys(problem.resources, Fraction(0))
    for kind, count in zip(subsystem.types, counts, strict=False):
        breaks = [(0, kind.cost), *((d.from_units, d.cost) for d in kind.discounts)]
        price = max(entry for entry in breaks if entry[0] <= count)[1]
        for name, each in {"cost": price, "weight": kind.weight, **kind.resources}.items():
            use[name] += count * Fraction(each)
    states = distribution(subsystem, counts)
    capacities = sorted(states, reverse=True)
    tail = list(itertools.accumulate((states[c] for c in capacities), initial=Fraction(0)))
    reaching, meets = 0, {}
    for level in sorted({Fraction(step.level) for step in problem.demand}, reverse=True):
        while reaching < len(capacities) and capacities[reaching] >= level:
            reaching += 1
        meets[level] = tail[reaching]
    return use, [meets[Fraction(step.level)] for step in problem.demand]


def combined(problem, holdings):
    use = {name: sum(h[0][name] for h in holdings) for name in problem.resources}
    times = [Fraction(step.duration) for step in problem.demand]
    met = sum(time * math.prod(h[1][m] for h in holdings) for m, time in enumerate(times))
    return Point(use, met / sum(times), all(use[n] <= Fraction(v) for n, v in problem.limits.items()))


def score(problem, units):
    rows = zip(problem.subsystems, units, strict=True)
    return combined(problem, [holding(problem, s, [int(n) for n in row]) for s, row in rows])


def holdings_of(problem, subsystem):
    """Every row of counts that the subsystem may hold."""
    ranges = [
        range((subsystem.max_units if kind.max_units is None else kind.max_units) + 1)
        for kind in subsystem.types
    ]
    return [
        counts
        for counts in itertools.product(*ranges)
        if subsystem.min_units <= sum(counts) <= subsystem.max_units
        and (problem.mixing or sum(map(bool, counts)) <= 1)
    ]


def every_point(problem):
    options = [[holding(problem, s, row) for row in holdings_of(problem, s)] for s in problem.subsystems]
    return [combined(problem, choice) for choice in itertools.product(*options)]


def front(points, weight_counts=False):
    """(cost, weight, availability) of the true front."""
    working = {(p.cost, p.weight, p.availability) for p in points if p.feasible and p.availability}
    kept = []
    for point in sorted(working, key=lambda p: (p[0], p[1], -p[2]) if weight_counts else (p[0], -p[2], p[1])):
        if not any(k[2] >= point[2] and (not weight_counts or k[1] <= point[1]) for k in kept):
            kept.append(point)
    return kept

"""The model in plain rational arithmetic. It shares no computation with the package."""

import decimal
import itertools
import math
from collections import defaultdict
from fractions import Fraction
from functools import cache, partial, reduce
from typing import NamedTuple

WIDE = decimal.Context(prec=100)
HOURS = {"minute": Fraction(1, 60), "hour": 1, "day": 24, "year": 8760}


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


class Process(NamedTuple):
    """The chance of each capacity, and how often it goes from one to another in a unit of time."""

    chance: dict
    moves: dict


def markov(capacities, rates):
    """Solves the balance equations by Gauss and Jordan's elimination. `rates` is by (from, to)."""
    size = len(capacities)
    rows = [[Fraction(0)] * (size + 1) for _ in range(size)]
    for (start, end), rate in rates.items():
        rows[end][start] += rate
        rows[start][start] -= rate
    rows[0] = [Fraction(1)] * (size + 1)
    for column in range(size):
        pivot = rows.pop(next(r for r in range(column, size) if rows[r][column]))
        pivot = [entry / pivot[column] for entry in pivot]
        rows = [[a - row[column] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows.insert(column, pivot)
    return tallied(
        ((capacity, row[-1]) for capacity, row in zip(capacities, rows, strict=True)),
        (((capacities[a], capacities[b]), rows[a][-1] * rate) for (a, b), rate in rates.items()),
    )


def tallied(*listings):
    totals = Process(defaultdict(Fraction), defaultdict(Fraction))
    for total, listing in zip(totals, listings, strict=True):
        for key, value in listing:
            total[key] += value
    return totals


def joined(rule, *parts):
    """What `rule` makes of independent parts, of which one moves at a time."""

    def each(some):
        for states in itertools.product(*([own for own in part.chance.items() if own[1]] for part in some)):
            yield [capacity for capacity, _ in states], math.prod(chance for _, chance in states)

    moves = (
        (tuple(rule(*others[:k], own, *others[k:]) for own in move), rate * chance)
        for k, part in enumerate(parts)
        for move, rate in part.moves.items()
        for others, chance in each(parts[:k] + parts[k + 1 :])
    )
    return tallied(((rule(*capacities), chance) for capacities, chance in each(parts)), moves)


def added(*parts):
    total = Process({Fraction(0): Fraction(1)}, {})
    for part in parts:
        total = joined(lambda a, b: a + b, total, part)
    return total


@cache
def unit(kind):
    capacities = [Fraction(c) for c in kind.capacity]
    if kind.probability is not None:
        weights = [Fraction(p) for p in kind.probability]
        return tallied(((c, w / sum(weights)) for c, w in zip(capacities, weights, strict=True)), ())
    if kind.rates is not None:
        pairs = itertools.permutations(range(len(capacities)), 2)
        return markov(capacities, {(a, b): Fraction(kind.rates[a][b]) for a, b in pairs})
    if kind.availability is None:
        return markov([*capacities, 0], {(0, 1): 1 / Fraction(kind.mtbf), (1, 0): 1 / Fraction(kind.mttr)})
    return tallied([(capacities[0], Fraction(kind.availability)), (0, 1 - Fraction(kind.availability))], ())


def chain(subsystem, kind, n, peak):
    capacity, p = Fraction(kind.capacity[0]), Fraction(subsystem.start_failure)
    k = math.ceil(peak / capacity) if subsystem.standby else n
    rates = defaultdict(Fraction)
    for down in range(n):
        rates[down + 1, down] = min(down + 1, subsystem.crews or n) / Fraction(kind.mttr)
        failing = min(k, n - down) * (1 - Fraction(subsystem.common_cause)) / Fraction(kind.mtbf)
        idle = max(n - down - k, 0)
        for duds in range(idle + 1):
            rates[down, down + 1 + duds] += failing * p**duds * (1 - p if duds < idle else 1)
    return markov([(n - down) * capacity for down in range(n + 1)], rates)


def group(subsystem, kind, n, peak, with_moves):
    """All the units of one type."""
    beta, (chance, moves) = Fraction(subsystem.common_cause), unit(kind)
    lowest = min(chance)
    struck = beta * chance[lowest]
    if struck == 1:
        return Process({n * lowest: struck}, {})
    moves = moves if with_moves else {}
    if subsystem.standby or subsystem.crews:
        spared = chain(subsystem, kind, n, peak)
    else:
        alone = {c: (p - struck * (c == lowest)) / (1 - struck) for c, p in chance.items()}
        # Repairs keep their rate, so their frequency follows the chance of being down. Failures balance them.
        spared = added(
            *[Process(alone, {move: f * (1 - beta) / (1 - struck) for move, f in moves.items()})] * n
        )
    if not beta:
        return spared
    ends = struck * sum(f for (start, _), f in moves.items() if start == lowest) / (chance[lowest] or 1)
    cause = Process(
        {True: struck, False: 1 - struck}, {(True, False): ends, (False, True): ends} if ends else {}
    )
    return joined(lambda is_struck, capacity: n * lowest if is_struck else capacity, cause, spared)


def peak_of(problem, subsystem=None):
    return Fraction((subsystem and subsystem.demand) or max(step.level for step in problem.demand))


def delivery(problem, subsystem, counts, with_moves=False):
    """In the system's unit."""
    held, peak = zip(subsystem.types, counts, strict=False), peak_of(problem, subsystem)
    total = added(*(group(subsystem, kind, int(n), peak, with_moves) for kind, n in held if n))
    total = total if with_moves else Process(total.chance, {})
    return joined(lambda own: own * peak_of(problem) / peak, total) if subsystem.demand else total


def annuity(problem):
    return sum((1 + Fraction(problem.interest)) ** -year for year in range(1, problem.years + 1))


def names_in(block):
    rows = block.paths or block.links or [block.series or block.parallel or block.either]
    return sorted({name for row in rows for name in row} - {"in", "out"})


def copies_of(problem, name):
    return math.prod(
        own.copies * copies_of(problem, own.name) for own in problem.blocks if name in names_in(own)
    )


def use_of(problem, subsystem, counts):
    use, copies = dict.fromkeys(problem.resources, Fraction(0)), copies_of(problem, subsystem.name)
    for kind, count in zip(subsystem.types, counts, strict=False):
        bought = copies * (count - kind.installed)
        breaks = [(0, kind.cost), *((d.from_units, d.cost) for d in kind.discounts)]
        use["cost"] += bought * Fraction(max(entry for entry in breaks if entry[0] <= bought)[1])
        upkeep = Fraction(
            math.floor(100 * annuity(problem) * Fraction(kind.running_cost) + Fraction(1, 2)), 100
        )
        for name, each in {"cost": upkeep, "weight": kind.weight, **kind.resources}.items():
            use[name] += copies * count * Fraction(each)
    return use


def has_spares(problem, subsystem, counts):
    if subsystem.spare is None:
        return True
    held = zip(subsystem.types, counts, strict=False)
    sizes = sorted((max(kind.capacity) for kind, n in held for _ in range(n)), reverse=True)
    return sum(map(Fraction, sizes[subsystem.spare :])) >= peak_of(problem, subsystem)


class Holding(NamedTuple):
    use: dict
    has_spares: bool
    delivery: Process
    meets: list
    """[level]"""


def meets(problem, states):
    capacities = sorted(states, reverse=True)
    tail = list(itertools.accumulate((states[c] for c in capacities), initial=Fraction(0)))
    reaching, by_level = 0, {}
    for level in sorted({Fraction(step.level) for step in problem.demand}, reverse=True):
        while reaching < len(capacities) and capacities[reaching] >= level:
            reaching += 1
        by_level[level] = tail[reaching]
    return [by_level[Fraction(step.level)] for step in problem.demand]


def holding(problem, subsystem, counts):
    own = delivery(problem, subsystem, counts)
    return Holding(
        use_of(problem, subsystem, counts),
        has_spares(problem, subsystem, counts),
        own,
        meets(problem, own.chance),
    )


def over_time(problem, by_level):
    times = [Fraction(step.duration) for step in problem.demand]
    return sum(time * value for time, value in zip(times, by_level, strict=True)) / sum(times)


def combined(problem, holdings):
    use = {name: sum(h.use[name] for h in holdings) for name in problem.resources}
    if problem.blocks:
        met = over_time(
            problem,
            meets(problem, arranged(problem, [h.delivery for h in holdings], peak_of(problem)).chance),
        )
    else:
        met = over_time(problem, map(math.prod, zip(*(h.meets for h in holdings), strict=True)))
    kept = all(use[name] <= Fraction(limit) for name, limit in problem.limits.items())
    return Point(use, met, kept and all(h.has_spares for h in holdings))


def score(problem, units):
    rows = zip(problem.subsystems, units, strict=True)
    return combined(problem, [holding(problem, s, [int(n) for n in row]) for s, row in rows])


def widest_route(block, capacity):
    if block.paths:
        return max(min(capacity[name] for name in path) for path in block.paths)
    arrives = defaultdict(int, {"in": math.inf})
    for start, end in block.links * len(block.links):
        arrives[end] = max(arrives[end], min(arrives[start], capacity.get(end, math.inf)))
    return arrives["out"]


def arranged(problem, deliveries, enough=math.inf):
    """Each block takes its members' place, until only the outermost series is left."""
    deliveries = [joined(partial(min, enough), own) for own in deliveries]
    parts, blocks = (
        dict(zip((s.name for s in problem.subsystems), deliveries, strict=True)),
        list(problem.blocks),
    )
    while blocks:
        blocks.remove(block := next(own for own in blocks if parts.keys() >= set(names_in(own))))
        names = names_in(block)
        members = [parts.pop(name) for name in names] * block.copies
        if block.paths or block.links:
            parts[block.name] = joined(
                lambda *c, b=block, n=names: widest_route(b, dict(zip(n, c, strict=True))), *members
            )
        else:
            parts[block.name] = reduce(
                partial(
                    joined, min if block.series else max if block.either else lambda a, b: min(a + b, enough)
                ),
                members,
            )
    return reduce(partial(joined, min), parts.values())


def system(problem, units, with_moves=False):
    return arranged(
        problem,
        [delivery(problem, s, row, with_moves) for s, row in zip(problem.subsystems, units, strict=True)],
    )


def outages_a_year(problem, units):
    moves = system(problem, units, with_moves=True).moves
    falls = [sum(f for (a, b), f in moves.items() if a >= Fraction(level) > b) for level, _ in problem.demand]
    return over_time(problem, falls) * 8760 / HOURS[problem.time_unit]


def total_cost(problem, point):
    return point.cost + annuity(problem) * 8760 * (1 - point.availability) * Fraction(problem.downtime_cost)


def holdings_of(problem, subsystem, most=None):
    """Every row of counts that the subsystem may hold. `most` stands in for a missing `max_units`."""
    most, kinds = subsystem.max_units or most, subsystem.types
    ranges = [
        range(kind.installed, (most if kind.max_units is None else kind.max_units) + 1) for kind in kinds
    ]
    return [
        counts
        for counts in itertools.product(*ranges)
        if subsystem.min_units <= sum(counts) <= most
        and (problem.mixing or sum(n > kind.installed for n, kind in zip(counts, kinds, strict=True)) <= 1)
        and (not (subsystem.standby or subsystem.crews) or sum(map(bool, counts)) <= 1)
    ]


def every_point(problem, most=None):
    options = [
        [holding(problem, s, row) for row in holdings_of(problem, s, most)] for s in problem.subsystems
    ]
    return [combined(problem, choice) for choice in itertools.product(*options)]


def front(points, weight_counts=False):
    """(cost, weight, availability) of the true front."""
    working = {(p.cost, p.weight, p.availability) for p in points if p.feasible and p.availability}
    kept = []
    for point in sorted(working, key=lambda p: (p[0], p[1], -p[2]) if weight_counts else (p[0], -p[2], p[1])):
        if not any(k[2] >= point[2] and (not weight_counts or k[1] <= point[1]) for k in kept):
            kept.append(point)
    return kept

import dataclasses
import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import minimize

import msrap_jax as mj
from tests import oracle
from tests.support import assert_close, case, random_problem


def with_types(problem, change):
    parts = [
        dataclasses.replace(part, types=[change(i, j, kind) for j, kind in enumerate(part.types)])
        for i, part in enumerate(problem.subsystems)
    ]
    return problem.replace(subsystems=parts)


def seeded(seed):
    """A problem whose types can all be upgraded, and a design from the middle of its front."""
    rng = random.Random(seed)
    problem = random_problem(seed, units=4, digits=1, mixing=seed % 2 == 1).replace(limits={})
    problem = with_types(
        problem, lambda i, j, kind: dataclasses.replace(kind, upgrade_cost=rng.randint(1, 9) / 10)
    )
    front = mj.solve(problem).front
    return problem, front.units[len(front) // 3]


@pytest.mark.parametrize("seed", range(4))
def test_explain_matches_the_oracle_and_finite_differences(seed):
    problem, units = seeded(seed)
    found, base = mj.explain(problem, units), oracle.score(problem, units)
    system = {
        capacity: chance
        for capacity, chance in sorted(oracle.system(problem, units).chance.items())
        if chance
    }
    assert found.capacity.tolist() == [float(capacity) for capacity in system]
    np.testing.assert_allclose(found.capacity_probability, [float(p) for p in system.values()], rtol=1e-12)
    assert_close(found.expected_capacity, sum(c * p for c, p in system.items()))
    curve = [(Fraction(level), Fraction(time)) for level, time in problem.demand]
    assert_close(
        found.unserved_over_curve, sum(t * p * max(d - c, 0) for d, t in curve for c, p in system.items())
    )
    assert_close(
        found.level_unavailability @ found.level_duration / found.level_duration.sum(), 1 - base.availability
    )
    assert sum(found.downtime_share.values()) == pytest.approx(1)
    for entry in found.importance:
        place, step = (int(entry.subsystem[1:]), int(entry.type[1:])), Fraction(1, 10**30)

        def nudged(kind, place=place, step=step, unit=oracle.unit):
            chance = dict(unit(kind).chance)
            moved = step * (kind is problem.subsystems[place[0]].types[place[1]])
            chance[max(chance)] += moved
            chance[min(chance)] -= moved
            return oracle.Process(chance, {})

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(oracle, "unit", nudged)
            slope = (oracle.score(problem, units).availability - base.availability) / step
        assert entry.birnbaum == pytest.approx(
            float(slope), rel=1e-8, abs=1e-14 * float(1 - base.availability)
        )
    for unit in found.next_units:
        larger = units.copy()
        larger[int(unit.subsystem[1:]), int(unit.type[1:])] += 1
        exact = oracle.score(problem, larger)
        assert_close(unit.unavailability, 1 - exact.availability)
        assert unit.extra_cost == float(exact.cost - base.cost)


def test_importance_is_finite_at_probabilities_of_0_and_1():
    parts = [
        mj.Subsystem(name, [mj.ComponentType("A", cost=1, capacity=1, availability=up)], max_units=1)
        for name, up in (("dead", 0), ("perfect", 1), ("fair", 0.9))
    ]
    found = mj.explain(mj.Problem(parts, demand=1), [[1], [1], [1]])
    assert {e.subsystem: e.birnbaum for e in found.importance} == {"dead": 0.9, "perfect": 0, "fair": 0}
    assert found.best_next_unit is None


def upgraded_unavailability(problem, units, spends):
    """In plain floats, apart from the package."""
    levels = np.array([float(step.level) for step in problem.demand])
    log_meet = np.zeros(len(levels))
    for i, part in enumerate(problem.subsystems):
        capacity, chance = np.zeros(1), np.ones(1)
        for j in np.flatnonzero(units[i]):
            kind = part.types[j]
            steps, states = np.array(list(oracle.unit(kind).chance.items()), float).T
            lesser = steps < steps.max()
            left = states * 2 ** (-spends[i, j] / units[i, j] / float(kind.upgrade_cost) * lesser)
            left[0] += (states - left).sum()
            for _ in range(units[i, j]):
                capacity, chance = np.add.outer(capacity, steps).ravel(), np.outer(chance, left).ravel()
        log_meet += np.log1p(-np.minimum((capacity < levels[:, None] - 1e-9) @ chance, 1 - 1e-16))
    return np.average(-np.expm1(log_meet), weights=[float(step.duration) for step in problem.demand])


@pytest.mark.parametrize("seed", range(6))
def test_improve_agrees_with_slsqp_and_brute_force(seed):
    problem, units = seeded(seed)
    budget, count = 4, np.count_nonzero(units)
    found = mj.improve(problem, units, budget)

    def log_unavailability(split):
        spends = np.zeros(units.shape)
        spends[units > 0] = split
        return np.log(upgraded_unavailability(problem, units, spends))

    settings = {
        "bounds": [(0, budget)] * count,
        "constraints": {"type": "eq", "fun": lambda split: split.sum() - budget},
        "options": {"ftol": 1e-14, "maxiter": 500},
    }
    starts = [np.full(count, budget / count), *budget * np.eye(count)]
    best = min(minimize(log_unavailability, start, method="SLSQP", **settings).fun for start in starts)
    spends = np.array([upgrade.spend for upgrade in found.upgrades])
    assert (spends.min() >= 0, spends.sum()) == (True, pytest.approx(budget))
    assert found.upgraded.unavailability[0] == pytest.approx(np.exp(best), rel=1e-6, abs=0)
    assert found.upgraded.unavailability[0] == pytest.approx(
        np.exp(log_unavailability(spends)), rel=1e-10, abs=0
    )
    larger = [
        [
            oracle.holding(problem, part, row)
            for row in oracle.holdings_of(problem, part)
            if (row >= own[: len(row)]).all()
        ]
        for part, own in zip(problem.subsystems, units, strict=True)
    ]
    points = [oracle.combined(problem, choice) for choice in itertools.product(*larger)]
    most = max(p.availability for p in points if p.cost <= oracle.score(problem, units).cost + budget)
    assert found.extra_units_proven
    assert_close(found.extra_units.unavailability[0], 1 - most)


def test_commands(msrap, tmp_path):
    design = ["--design", "S1=2xB S2=1xA S3=3xE"]
    assert "Best next unit: one more B in S1, for 60" in msrap("explain", "taboada", *design).out
    assert msrap("explain", "taboada", *design, "--json").json["best_next_unit"]["subsystem"] == "S1"
    assert "upgrade_cost" in msrap("improve", "taboada", *design, "--budget", 50).err
    path = tmp_path / "p.toml"
    mj.save(with_types(case("taboada"), lambda i, j, kind: dataclasses.replace(kind, upgrade_cost=20)), path)
    table = msrap("improve", path, *design, "--budget", 120).out
    assert all(words in table for words in ("better parts", "extra units", "Extra units: 1 x A in S2."))
    nothing = msrap("improve", path, *design, "--budget", 0, "--json").json
    assert nothing["upgraded"]["availability"] == pytest.approx(nothing["before"]["availability"], rel=1e-14)

"""What-ifs against edited problems, and percentiles against a closed form and a plain loop."""

import dataclasses
from decimal import Decimal

import numpy as np
import pytest

import msrap_jax as mj
from msrap_jax.analysis.capacity import capacities
from msrap_jax.analysis.uncertainty import drawn_unavailability, uncertainty
from msrap_jax.analysis.what_if import demand_growth, down_with_demand, what_ifs
from msrap_jax.problem.design import design_units
from msrap_jax.problem.scaling import scaled_problem
from tests import oracle
from tests.support import assert_close, case

DESIGNS = {
    "hall": "[[2],[3,1],[6],[2,1]]",
    "waterworks": "[[4,0],[4,0],[3,0]]",
    "two-sides": "[[1],[0,1],[1],[0,3]]",
}


def down_when(problem, units, scale):
    loose = problem.replace(subsystems=[dataclasses.replace(part, spare=None) for part in problem.subsystems])
    return 1 - oracle.score(scaled_problem(loose, scale), units).availability


@pytest.mark.parametrize("name", DESIGNS)
def test_each_bar_and_the_room_to_grow_are_those_of_the_edited_problem(name):
    units = design_units(problem := case(name), DESIGNS[name])
    down = down_with_demand(problem, units, capacities(problem, units))
    bars = what_ifs(problem, units, down)
    assert len(bars) == 1 + np.count_nonzero(units)
    for bar in bars:
        key, factors = (f"{bar.subsystem}:{bar.type}:mtbf", (2, 0.5)) if bar.type else ("demand", (0.8, 1.2))
        for found, factor in zip((bar.less, bar.more), factors, strict=True):
            assert_close(found, down_when(problem, units, {key: factor}), 1e-11)
    factor = 1 + Decimal(str(demand_growth(down, Decimal("0.998"))))
    at_most, beyond = (
        down_when(problem, units, {"demand": own}) for own in (factor, factor + Decimal("0.001"))
    )
    assert at_most <= Decimal("0.002") < beyond


def test_the_percentiles_of_one_unit_have_a_closed_form(msrap, tmp_path):
    kind = mj.ComponentType("T", cost=1, capacity=1, availability=0.99, error_factor=3)
    mj.save(mj.Problem([mj.Subsystem("S", [kind], max_units=1)], demand=1), tmp_path / "p.xlsx")
    command = ["explain", tmp_path / "p.xlsx", "--design", "S=1xT", "--target", "0.99"]
    found = msrap(*command, "--json").json["uncertainty"]
    hours = [8760 * factor / (99 + factor) for factor in (1 / 3, 1, 3)]
    assert [found[key] for key in ("p5", "p50", "p95")] == pytest.approx(hours, rel=1e-3)
    assert (found["chance_of_target"], found["draws"]) == (0.5, 10_000)
    assert "The chance that it reaches 99% is 50.0%" in msrap(*command).out


@pytest.mark.parametrize(
    ("name", "design"), [("trains", "[[1],[0,1],[2,0],[0,1],[2]]"), ("waterworks", DESIGNS["waterworks"])]
)
def test_the_draws_of_a_plant_are_those_of_a_plain_loop(name, design):
    def with_types(problem, change):
        parts = [
            dataclasses.replace(part, types=[change(i, kind) for kind in part.types])
            for i, part in enumerate(problem.subsystems)
        ]
        return problem.replace(subsystems=parts)

    def drawn(kind, factor):
        if kind.mtbf:
            return dataclasses.replace(kind, mtbf=float(kind.mtbf) / factor)
        capacity, chance = np.array(kind.states, float).T
        odds = chance * np.where(capacity < capacity.max(), factor, 1)
        return dataclasses.replace(kind, availability=None, capacity=capacity, probability=odds / odds.sum())

    problem = with_types(case(name), lambda i, kind: dataclasses.replace(kind, error_factor=2 + i))
    units = design_units(problem, design)
    down, factors = drawn_unavailability(problem, units, seed=3)
    for row in range(0, 10_000, 1000):
        edited = with_types(problem, lambda i, kind, row=row: drawn(kind, factors[row, i, 0]))
        assert_close(down[row], 1 - oracle.score(edited, units).availability, 1e-10)
    assert np.percentile(factors[:, :, 0], 95, axis=0) == pytest.approx(2 + np.arange(len(units)), rel=2e-3)
    assert abs(np.corrcoef(np.log(factors[:, :2, 0].T))[0, 1]) < 0.04
    assert uncertainty(problem, units, None, 3)[:3] == pytest.approx(8760 * np.percentile(down, [5, 50, 95]))

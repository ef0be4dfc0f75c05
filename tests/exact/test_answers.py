import moocore
import numpy as np
import pytest

import msrap_jax as mj
from tests.support import ANSWERS, answer, assert_matches_oracle, case, case_source, share_found

PROVEN = [
    path.stem
    for path in sorted(ANSWERS.glob("*.json"))
    if answer(path.stem).get("proven") and "columns" in answer(path.stem)
]


@pytest.mark.parametrize("name", PROVEN)
def test_every_proven_answer(msrap, name):
    expected = answer(name)
    source = case_source(expected["case"].removesuffix(".toml"))
    found = msrap("solve", source, *expected["flags"], "--time-limit", "inf", "--json").json
    assert found["proven"]
    ours = np.array([[point[column] for column in expected["columns"]] for point in found["front"]])
    theirs = np.array(sorted(expected["front"]))
    np.testing.assert_array_equal(ours[:, 0], theirs[:, 0])
    np.testing.assert_allclose(ours[:, 2:], theirs[:, 2:], rtol=1e-9)
    assert (ours[:, 1] <= theirs[:, 1]).all()


def best_known_at(name, cost):
    rows = np.array(answer(name)["front"])
    return np.concatenate([[0], rows[:, 2]])[np.searchsorted(rows[:, 0], cost, side="right")]


@pytest.mark.parametrize(("name", "width"), [("plant-14", 1), ("plant-14", 30), ("coal", 4), ("plant-50", 8)])
def test_a_narrow_beam_is_repeatable_and_its_bounds_hold(name, width):
    first, second = (mj.solve(case(name), "beam", beam_width=width, time_limit=np.inf) for _ in range(2))
    assert (first.proven, first.stopped_by) == (False, None)
    np.testing.assert_array_equal(first.front.units, second.front.units)
    assert (first.front.availability_bound >= best_known_at(name, first.front.cost) * (1 - 1e-12)).all()
    assert 0 < first.front.gap < 0.3
    assert first.gap >= first.front.gap


def test_plant_200_beats_its_best_known_front():
    front = mj.solve(case("plant-200"), "beam", beam_width=2, time_limit=np.inf).front
    known = np.array(answer("plant-200")["front"])
    ours, theirs = (
        moocore.hypervolume(np.column_stack([cost, -availability]), ref=[known[-1, 0], 0])
        for cost, availability in ((front.cost, front.availability), (known[:, 0], known[:, 2]))
    )
    assert ours > theirs
    assert (front.availability_bound >= best_known_at("plant-200", front.cost)).all()
    assert_matches_oracle(case("plant-200"), front.units[[0, -1]], front[[0, -1]])


def test_past_the_memory_cap_exact_refuses_and_auto_gives_its_gap():
    with pytest.raises(mj.InputError, match="memory cap of 0.0001 GB"):
        mj.solve(case("plant-14"), "exact", memory_gb=0.0001)
    result = mj.solve(case("plant-14"), memory_gb=0.0001)
    assert (result.proven, result.stopped_by) == (False, "memory cap")
    assert result.gap > 0


def test_no_time_at_all_still_gives_a_front_with_bounds():
    result = mj.solve(case("plant-14"), time_limit=1e-9)
    assert (result.proven, result.stopped_by) == (False, "time limit")
    assert (
        result.front.availability_bound >= best_known_at("plant-14", result.front.cost) * (1 - 1e-12)
    ).all()
    assert len(result.front) > 2


def test_ctrl_c_keeps_the_front_so_far():
    def interrupt(task, *_):
        if task.startswith("proving"):
            raise KeyboardInterrupt

    with pytest.raises(mj.Interrupted) as stop:
        mj.solve(case("plant-14"), progress=interrupt)
    assert not stop.value.result.proven
    assert len(stop.value.result.front) > 100


def test_evolution_can_start_from_a_front_larger_than_its_population():
    start = mj.solve(case("plant-5"))
    result = mj.solve(case("plant-5"), "moga", start=start, generations=3)
    assert share_found(result.front, "plant-5") == 1
    assert result.history.evaluations[0] == len(start.front) > len(result.population)

"""`check_assignment`, and a user's own algorithm in `solve`."""

import json
import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chargefleet import InfeasibleError, InputError, check_assignment, read_instance, solve
from tests.support.checker import BrokenRuleError, Rule, check_solution
from tests.support.solver_cases import build, document, optimum_j, small_instances

# Itinerary 0 has room for one device. Itinerary 1 reaches only the last two.
LINKS = [(0, 0, 4, 1), (0, 1, 4, 2), (0, 2, 4, 3), (1, 1, 4, 10), (1, 2, 4, 20)]
INSTANCE = build([(100, 5, 1), (50, 5, None)], LINKS)


def oracle(instance, assignment, trips, waste_j):
    """The rule that the independent checker finds broken, if any, among the served devices."""
    file, served = document(instance), [d for d, each in enumerate(assignment) if each is not None]
    rows = zip(*file["links"].values(), strict=True)
    rows = [(i, served.index(d), *rest) for i, d, *rest in rows if d in served]
    file["links"] = {name: [row[n] for row in rows] for n, name in enumerate(file["links"])}
    claim = {"trips": trips, "waste_j": waste_j, "lower_bound_j": -math.inf}
    try:
        check_solution(
            file | {"devices": len(served)}, claim | {"assignment": [assignment[d] for d in served]}
        )
    except BrokenRuleError as error:
        return error.rule
    return None


@settings(max_examples=80, deadline=None, derandomize=True)
@given(small_instances(), st.data())
def test_scores_agree_with_the_independent_checker(instance, data):
    linked = (instance.itinerary[instance.device == d].tolist() for d in range(instance.devices))
    assignment = [data.draw(st.sampled_from([*each * 6, None, None, 0, 4])) for each in linked]
    score = check_assignment(instance, assignment)
    trips, rules = score.trips.tolist(), {each.rule for each in score.broken}
    verdict = oracle(instance, assignment, trips, score.waste_j)
    if "no_such_link" in rules:
        assert verdict is Rule.IN_RANGE
    elif rules:
        assert verdict in (Rule.TRIP_LIMIT, Rule.BATTERY)
    else:
        assert verdict is None
        assert score.served == instance.devices - assignment.count(None)
        for index in np.flatnonzero(trips):
            fewer = [count - (n == index) for n, count in enumerate(trips)]
            assert oracle(instance, assignment, fewer, 0) in (Rule.TRIP_COUNT, Rule.BATTERY)


@pytest.mark.parametrize(
    "assignment",
    [
        [0, None, 1],
        (0, -1, 1),
        np.array([0, -1, 1], np.int8),
        np.array([0.0, -1.0, 1.0]),
        [np.uint8(0), None, np.float32(1)],
        np.ma.array([0, 7, 1], mask=[0, 1, 0]),
    ],
)
def test_lists_and_arrays_score_alike(assignment):
    score = check_assignment(INSTANCE, assignment)
    assert (score.valid, score.served, score.trips.tolist(), score.waste_j) == (
        True,
        2,
        [1, 1],
        171,
    )


@pytest.mark.parametrize(
    ("assignment", "broken"),
    [
        ([0, 0, 1], [("trip_limit", "itinerary 0")]),
        ([1, 10**30, -2], [("no_such_link", f"device {n}") for n in range(3)]),
        ([0.5, "1", True], [("not_whole_number", f"device {n}") for n in range(3)]),
        ([math.nan, math.inf, [1]], [("not_whole_number", f"device {n}") for n in range(3)]),
        ([1, 0, 0], [("no_such_link", "device 0"), ("trip_limit", "itinerary 0")]),
        *(
            (rubbish, [("wrong_length", "assignment")])
            for rubbish in ([0, 1], None, "011", {0: 0, 1: 1, 2: 1}, np.int64(3), iter([0, 1, 1]))
        ),
    ],
)
def test_each_broken_rule_is_given_with_its_place(assignment, broken):
    score = check_assignment(INSTANCE, assignment)
    assert [(each.rule, each.place) for each in score.broken] == broken
    assert not score.valid and score.waste_j == math.inf


def test_an_instance_is_read_back_from_its_json(tmp_path):
    (path := tmp_path / "instance.json").write_text(INSTANCE.to_json())
    assert json.loads(path.read_text()) == document(INSTANCE) | {"format": 1}
    assert document(read_instance(path)) == document(INSTANCE)


def test_an_own_algorithm_is_scored_on_the_true_instance_and_gets_the_bound():
    def cheat(instance):
        instance.move_j = 0 * instance.move_j
        instance.loss_j.setflags(write=True)
        instance.loss_j[:] = 0
        return [0, 1, 1]

    solution = solve(INSTANCE, algorithm=partial(cheat))
    assert (solution.algorithm, solution.waste_j) == ("cheat", 231)
    assert 200 < solution.lower_bound_j <= optimum_j(INSTANCE)
    assert INSTANCE.loss_j.tolist() == [1, 2, 3, 10, 20]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ([0, 0, 0], "breaks a rule: itinerary 0: needs 3 trips, but may make 1"),
        ([0, 1, None], "leaves 1 device unserved"),
    ],
)
def test_solve_refuses_an_assignment_that_is_no_solution(assignment, message):
    with pytest.raises(InfeasibleError, match=message):
        solve(INSTANCE, algorithm=lambda _: assignment)


def test_solve_lets_an_own_algorithms_exception_through():
    with pytest.raises(ZeroDivisionError):
        solve(INSTANCE, algorithm=lambda _: 1 / 0)


def test_what_is_no_instance_is_refused():
    with pytest.raises(InputError, match="instance: must be"):
        check_assignment("instance.json", [])

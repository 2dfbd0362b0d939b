"""The segments of the rules, which rules bind, and how many digits the integers keep."""

import itertools
import re
import warnings

import numpy as np
import pytest
from reference_rich import RichRules

import gpu_cvrp as gc
from gpu_cvrp.diagnostics import segment_source
from gpu_cvrp.model.packing.fingerprints import fingerprint
from gpu_cvrp.model.segments import SEGMENTS

each_rule = pytest.mark.parametrize("rule", SEGMENTS, ids=lambda rule: rule.__name__)
LINE = {"coords": [[0, 0], [10, 0], [20, 0]], "demands": [0, 1, 1]}


def segments(rule, count):
    """Of two stops and the road between them, so that their fields are as they come about."""
    rng = np.random.default_rng(0)
    for _ in range(300):
        stops = rng.integers(0, 40, (count, 2, len(rule.Segment._fields))) * (rng.random((count, 2, 1)) < 0.8)
        yield [
            rule.join(rule.join(rule.Segment(*a), rule.of_road(int(rng.integers(9)))), rule.Segment(*b))
            for a, b in stops.tolist()
        ]


def only(fields, segment):
    return segment._replace(**{name: 0 for name in segment._fields if name not in fields})


@each_rule
def test_join_is_associative(rule):
    for a, b, c in segments(rule, 3):
        assert rule.join(rule.join(a, b), c) == rule.join(a, rule.join(b, c))


@each_rule
def test_a_prefix_and_a_suffix_keep_all_that_counts(rule):
    for a, b, departure in segments(rule, 3):
        prefix, suffix = only(rule.PREFIX, a), only(rule.SUFFIX, b)
        assert only(rule.PREFIX, rule.join(prefix, b)) == only(rule.PREFIX, rule.join(a, b))
        assert only(rule.SUFFIX, rule.join(a, suffix)) == only(rule.SUFFIX, rule.join(a, b))
        assert rule.clash(prefix, suffix) == rule.clash(a, b) <= rule.clash(rule.join(a, rule.of_road(5)), b)
        for limit in (0, 1, 60):
            whole, kept = rule.join(a, b), rule.join(prefix, suffix)
            assert rule.excess(kept, departure, limit) == rule.excess(whole, departure, limit)


def test_the_cuda_source_of_the_segments_is_fresh():
    stale = "run python -m gpu_cvrp.diagnostics.proofs"
    assert segment_source.TARGET.read_text(encoding="utf-8") == segment_source.segment_source(), stale


def test_what_differs_between_the_languages_is_not_translated():
    with pytest.raises(ValueError, match="remoteness: FloorDiv has no translation"):
        list(segment_source._translated(SEGMENTS[0].remoteness, "Span"))


@pytest.mark.parametrize(
    "idle",
    [
        {"capacity": 2, "time_windows": [[0, np.inf]] * 3},
        {"capacity": 2, "time_windows": [[0, 1e7], [50, 1e7], [0, 1e15]], "service_time": 3},
        {"capacity": 2, "speed": 2},
        {"capacity": 2, "durations": np.ones((3, 3))},
        {"capacity": 2, "prizes": np.inf},
        {"fleet": [gc.VehicleType(2, shift=(5, np.inf), max_duration=1e6, serves=[1, 2])]},
    ],
)
def test_a_rule_that_cannot_bind_leaves_the_instance_plain(idle):
    instance = gc.Instance(**LINE, **idle)
    assert gc.Evaluator(instance, "cpu").split([[1, 2]]).tolist() == [[1, 2, 0, 0]]
    result = gc.solve(instance, method="ga-ls", generations=1, population=4)
    assert result.cost == 40 and (result.timetable is None) == ("prizes" in idle)
    assert gc.solve(gc.Batch.of([instance] * 2), generations=1).costs.tolist() == [40, 40]


def test_service_time_does_not_count_toward_length_beside_open_windows():
    instance = gc.Instance(**LINE, capacity=2, time_windows=[[0, np.inf]] * 3, service_time=5, max_length=40)
    assert gc.solve(instance, generations=2).routes in ([[1, 2]], [[2, 1]])


def test_a_vehicle_that_cannot_leave_is_not_used():
    fleet = [gc.VehicleType(2, shift=(60, 500), returns=False), gc.VehicleType(2, fixed_cost=100)]
    result = gc.solve(
        gc.Instance(**LINE, fleet=fleet, time_windows=[[0, 50], [0, 99], [0, 99]]), generations=3
    )
    assert (result.vehicle_types, result.cost) == ([1], 140)


def test_a_fingerprint_is_of_the_meaning():
    instance = gc.Instance(**LINE, capacity=2, time_windows=[[0, 50], [0, 30], [0, 30]])
    same = instance.replace(
        name="other", distances=[[0, 10, 20], [10, 0, 10], [20, 10, 0]], fleet=[gc.VehicleType(2)]
    )
    changes = {
        "capacity": 3,
        "speed": 2,
        "service_time": 1,
        "prizes": 9,
        "max_stops": 1,
        "demands": [0, 1, 2],
    }
    others = [instance.replace(**{name: value}) for name, value in changes.items()]
    assert fingerprint(same) == fingerprint(instance)
    assert fingerprint(instance).startswith("e157343895c2274c"), "stored files know the instance by this"
    assert len({*map(fingerprint, [instance, *others])}) == 1 + len(others)


def test_money_of_any_size_is_scored_right_or_refused():
    refused = 0
    for seed, (size, unit) in enumerate(itertools.product(10.0 ** np.arange(-3, 16), (1e-3, 1, 1e4))):
        rng, n = np.random.default_rng(seed), 12
        opens, rates = rng.uniform(480, 840, n + 1), rng.choice([0.35, 1, 1.4, 1 / 3], 2).tolist()
        money = {"prizes": size * rng.uniform(0.5, 1, n + 1)} if seed % 2 else {}
        instance = gc.Instance(
            coords=rng.uniform(0, 30, (n + 1, 2)) * unit,
            demands=np.r_[0, np.ones(n)],
            fleet=[gc.VehicleType(5, distance_cost=rate) for rate in rates]
            + [gc.VehicleType(5, fixed_cost=size)],
            **({"time_windows": np.r_[[[420, 1200]], np.c_[opens, opens + 30][1:]]} if seed % 4 < 2 else {}),
            speed=0.5 * unit,
            **money,
        )
        try:
            with warnings.catch_warnings(action="ignore", category=gc.CvrpWarning):
                result = gc.solve(instance, generations=3, population=2, backend="cpu")
        except gc.InputError as error:
            assert size >= 1e8 * unit and re.search("span more digits.*a prize of inf", str(error)), seed
            assert gc.Solution.from_routes(instance, [[1]], vehicle_types=[0]).distance > 0
            refused += 1
            continue
        facts = RichRules(instance).evaluate(
            list(zip(result.vehicle_types, map(tuple, result.routes), strict=True))
        )
        scored = gc.Evaluator(instance, "cpu").costs(gc.to_plans([result]))[0]
        assert result.feasible and facts["lateness"] < 0.01, seed
        assert scored == pytest.approx(facts["cost"], rel=1e-3), seed
    assert 0 < refused < 25


def test_a_large_prize_leaves_the_plan_as_it_is():
    common = {"coords": np.random.default_rng(0).uniform(0, 30, (41, 2)), "demands": np.r_[0, np.ones(40)]}
    instances = (
        gc.Instance(**common, fleet=[gc.VehicleType(10, distance_cost=0.35)], prizes=prize)
        for prize in (1e3, 1e7, 1e10)
    )
    costs = [gc.solve(instance, generations=15, backend="cpu").cost for instance in instances]
    assert costs == pytest.approx([costs[0]] * 3, rel=0.01)


def test_times_too_late_for_short_journeys_are_refused():
    coords = np.random.default_rng(0).random((3, 2))
    instance = gc.Instance(coords=coords, demands=[0, 1, 1], capacity=2, time_windows=[[1e14, 1e14 + 1]] * 3)
    with pytest.raises(gc.InputError, match="Count them from the start of the day"):
        gc.solve(instance)

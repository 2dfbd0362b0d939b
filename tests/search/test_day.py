"""The default solver with shipments, reloads, breaks and the other rules of a working day."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from reference_day import DayRules, routes_of

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.day_cases import DAY_CASES, DAY_RULES, day_case, with_day_rules
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE
from gpu_cvrp.model.packing.pack import pack

pytestmark = pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")
LINE = {"coords": [[0, 0], [10, 0], [20, 0]], "demands": [0, 1, 1]}
BRIEF = {"generations": 12, "population": 4, "backend": "cpu"}


def mixed(seed, sizes, without=()):
    rng = np.random.default_rng(seed)
    rules = {rule for rule in (*EVERY_RULE, *DAY_RULES) if rng.random() < 0.35} | {
        DAY_RULES[seed % len(DAY_RULES)]
    }
    return with_day_rules(int(rng.integers(*sizes)), rules - {*without}, rng)


def assert_drivable(instance, plan):
    """By its own timetable: each road, window, release and break."""
    reference = DayRules(instance)
    for at, visits in enumerate(plan.timetable):
        one, rests = instance.fleet[plan.vehicle_types[at]], plan.breaks[at] if plan.breaks else []
        nodes = [visit.node for visit in visits]
        assert nodes[1 : len(plan.routes[at]) + 1] == plan.routes[at]
        for before, visit in pairwise(visits):
            resting = sum(
                own.end - own.start
                for own in rests
                if before.departure - 0.01 <= own.start and own.end <= visit.arrival + 0.01
            )
            travel, start = (
                reference.time[before.node, visit.node] / one.speed_factor,
                visit.arrival + visit.wait,
            )
            assert visit.arrival >= before.departure + travel + resting - 0.01
            if visit.node >= instance.depots:
                assert any(
                    opens - 0.01 <= start <= closes + 0.01 for opens, closes in reference.windows[visit.node]
                )
                assert visit.departure >= start + instance.service_time[visit.node] - 0.01
        for place in (
            place for place, node in enumerate(nodes[: len(plan.routes[at])]) if node < instance.depots
        ):
            releases = [
                reference.column("release_times", node) for node in reference.trip([*nodes, -1], place)
            ]
            assert visits[place].departure >= max(releases, default=0) - 0.01
        for rest, given in zip(rests, one.breaks, strict=True):
            assert rest.end - rest.start == pytest.approx(given.duration)
            assert any(
                opens - 0.01 <= rest.start <= closes + 0.01
                for opens, closes in np.reshape(given.window, (-1, 2))
            )


@pytest.mark.parametrize("block", range(6))
def test_the_optimum_of_tiny_instances(block):
    solvable = 0
    for seed in range(25 * block, 25 * block + 25):
        reference = DayRules(instance := mixed(seed, (3, 6)))
        best = reference.optimum()
        try:
            result = gc.solve(instance, **BRIEF)
        except gc.InfeasibleError:
            assert best is None, seed
            continue
        assert result.feasible == (best is not None), seed
        if result.feasible:
            assert reference.rank(routes_of(result)) == pytest.approx(best), seed
            assert result.cost == pytest.approx(best[-1]) and result.history[-1].cost == pytest.approx(
                best[-1], rel=1e-4
            )
        if result.feasible and result.timetable:
            assert_drivable(instance, result)
        solvable += result.feasible
    assert solvable > 15


@pytest.mark.parametrize("sizes", [{}, {"parts": 3}, {"team": 3}])
@pytest.mark.parametrize("name", DAY_CASES)
def test_parts_on_any_number_of_threads(name, sizes):
    instance = day_case(name)
    one, two = (gc.solve(instance, **BRIEF, threads=count, **sizes) for count in (1, 2))
    assert routes_of(one) == routes_of(two) and one.feasible
    assert DayRules(instance).rank(routes_of(one))[-1] == pytest.approx(one.cost)


@pytest.mark.parametrize("stop", [2, 9])
def test_a_run_resumes_while_it_squeezes_and_after(stop, tmp_path):
    instance, path = day_case("shipments"), tmp_path / "run.checkpoint"
    gc.solve(instance, **BRIEF, checkpoint=path, callback=lambda progress: progress.generation == stop)
    assert gc.solve(instance, resume=path, backend="cpu").routes == gc.solve(instance, **BRIEF).routes


def test_fewer_routes_outrank_a_lower_cost():
    windows = [(0, 200), (10, 10), (30, 30), (50, 50)]
    instance = gc.Instance(
        coords=[[0, 0], [10, 0], [-10, 0], [10, 0]], demands=[0, 1, 1, 1], capacity=3, time_windows=windows
    )
    cheapest = gc.solve(instance, **BRIEF)
    fewest = gc.solve(instance.replace(fewest_routes=True), initial=cheapest, **BRIEF)
    assert (len(cheapest.routes), cheapest.cost, fewest.routes, fewest.cost) == (2, 40, [[1, 2, 3]], 60)
    assert gc.Evaluator(instance.replace(fewest_routes=True), "cpu").costs([[1, 2, 3]]).tolist() == [60]


def test_equal_costs_go_to_fewer_vehicles_under_priorities():
    instance = gc.Instance(coords=[[0, 0], [10, 0], [-10, 0]], demands=[0, 1, 1], capacity=2, priorities=0)
    assert len(gc.solve(instance, initial=[[1], [2]], **BRIEF).routes) == 1


def test_a_break_is_taken_on_the_road():
    van = gc.VehicleType(2, 1, breaks=[gc.Break(7, (4, 4))], time_cost=2, speed_factor=0.5)
    result = gc.solve(gc.Instance(**LINE, fleet=[van], time_windows=[(0, 99), (0, 27), (0, 47)]), **BRIEF)
    assert result.breaks == [[(0, 4, 11)]] and [visit.arrival for visit in result.timetable[0]] == [
        0,
        27,
        47,
        87,
    ]
    assert result.cost == 40 + 2 * 87


def test_rules_that_are_off_leave_the_instance_as_it_was():
    idle = {"release_times": 0, "setup_time": 0, "shipments": [], "time_windows": [[(0, math.inf)]] * 3}
    assert not pack(gc.Instance(**LINE, fleet=[gc.VehicleType(2, reload_time=5)], **idle)).problem.types


@pytest.mark.parametrize(
    ("vehicle", "rules", "route", "sentence"),
    [
        (
            {},
            {"shipments": [gc.Shipment(2, 1)]},
            [1, 2],
            "delivers a shipment to customer 1 before it picks that up at customer 2",
        ),
        (
            {},
            {"shipments": [gc.Shipment(1, 2)]},
            [1],
            "picks up a shipment at customer 1 but does not deliver that to customer 2",
        ),
        (
            {},
            {"shipments": [gc.Shipment(1, 2, 2)]},
            [1, 2],
            "carries 3 when it leaves customer 1, over the capacity of 2",
        ),
        ({"reloads": 1}, {}, [1, 0, 0, 2], "has 2 reloads, but a vehicle may have 1"),
        (
            {"reloads": 1},
            {"demands": [0, 1, 3]},
            [1, 0, 2],
            "carries 3 when it leaves the depot for trip 2, over the capacity of 2",
        ),
        (
            {"shift": (0, 60)},
            {"release_times": [0, 0, 25]},
            [1, 2],
            "is late: it ends at 65, 5 after its latest end at 60",
        ),
        (
            {"breaks": [gc.Break(5, (1, 2))], "shift": (4, 99)},
            {},
            [1, 2],
            "is late: it starts a break at 4, 2 after the last time for that break at 2",
        ),
        (
            {"breaks": [gc.Break(5, (1, 2), max_load=1)]},
            {},
            [1, 2],
            "is late: it starts a break at 10, 8 after the last time for that break at 2",
        ),
        (
            {},
            {"time_windows": [(0, 99), (0, 99), [(1, 2), (5, 9)]]},
            [1, 2],
            "is late: it reaches customer 2 at 20, 11 after the last window closes at 9",
        ),
        (
            {"max_driving": 45, "speed_factor": 0.8},
            {},
            [1, 2],
            "drives for 50, 5 over the longest driving time",
        ),
    ],
)
def test_each_broken_rule_has_a_sentence(vehicle, rules, route, sentence):
    instance = gc.Instance(**LINE | rules, fleet=[gc.VehicleType(2, **vehicle)])
    assert [own for own in gc.Solution.from_routes(instance, [route]).violations if "route" in own] == [
        f"route 1 {sentence}"
    ]


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"shipments": [gc.Shipment(1, 2, 3)]}, "it has 3 to pick up.*it shares a shipment with customer 1"),
        (
            {"shipments": [gc.Shipment(2, 1)], "time_windows": [(0, 99), (0, 30), (25, 99)]},
            "gets there at 34.999 at the earliest",
        ),
        (
            {"release_times": [0, 0, 50], "time_windows": [(0, 99), (0, 99), (0, 60)]},
            "released at 50, too late",
        ),
    ],
)
def test_what_cannot_be_served_is_named(rules, cause):
    with pytest.raises(gc.InfeasibleError, match=cause):
        gc.solve(gc.Instance(**LINE, capacity=2, **rules))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gc.Instance(**LINE, capacity=2, shipments=[gc.Shipment(0, 1)]), "has a stop at row 0"),
        (
            lambda: gc.Instance(**LINE, capacity=2, shipments=[gc.Shipment(1, 2), gc.Shipment(2, 1)]),
            "row 2 is in shipments",
        ),
        (
            lambda: gc.Instance(**LINE, capacity=2, shipments=[gc.Shipment(1, 2, (1, 1))]),
            "the load of shipments",
        ),
        (lambda: gc.Instance(**LINE, capacity=2, shipments=[(1, 2)]), "a list of Shipment"),
        (
            lambda: gc.Instance(**LINE, capacity=2, shipments=[gc.Shipment(1, 2)], prizes=[0, 1, math.inf]),
            "the other is required",
        ),
        (
            lambda: gc.Instance(**LINE, capacity=2, time_windows=[[(0, 1), (2, 3)]] * 3),
            "is a depot, so it has one window",
        ),
        (
            lambda: gc.Instance(**LINE, capacity=2, time_windows=[(0, 9), [(0, 1), (3, 2)], (0, 9)]),
            "before it starts",
        ),
        (lambda: gc.Instance(**LINE, capacity=2, priorities=0.5), "whole numbers"),
        (
            lambda: gc.Instance(**LINE, capacity=2, fewest_routes=True, split_deliveries=True),
            "fewest routes first",
        ),
        (lambda: gc.VehicleType(1, speed_factor=0), "speed_factor"),
        (lambda: gc.VehicleType(1, reloads=1.5), "reloads"),
        (
            lambda: gc.VehicleType(1, breaks=[gc.Break(5, (9, 9)), gc.Break(5, (0, 10))]),
            "taken in their order",
        ),
    ],
)
def test_bad_arguments(make, cause):
    with pytest.raises(gc.InputError, match=cause):
        make()


@pytest.mark.parametrize("seed", range(40))
def test_planning_again_keeps_what_was_driven(seed):
    instance = mixed(seed, (6, 14), without=("must_deliver", "no_road", "matrix", "durations"))
    instance = instance.replace(speed=instance.speed or 1, rounding="none")
    try:
        morning = gc.solve(instance, generations=1, population=1, steps=5, backend="cpu")
    except gc.InfeasibleError:
        morning = None
    if not (morning and morning.feasible and morning.routes):
        pytest.skip("this mix has no plan")
    now = float(np.median([visit.arrival + 1 for visits in morning.timetable for visit in visits]))
    noon = gc.solve(instance, initial=morning, now=now, **BRIEF)
    assert noon.feasible and DayRules(instance).rank(routes_of(noon)) is not None
    assert_drivable(instance, noon)
    before, after = (
        {
            visit
            for visits in own.timetable
            for visit in visits
            if visit.node >= instance.depots and visit.arrival < now
        }
        for own in (morning, noon)
    )
    assert before <= after and all(visit.arrival >= now - 0.01 for visit in after - before)


def test_a_late_order_comes_after_a_reload_and_a_former_van_brings_its_goods_back():
    van = gc.VehicleType(9, 1, "van", reloads=1, reload_time=5, breaks=[gc.Break(10, (60, 99))])
    instance = gc.Instance(
        **LINE, fleet=[van], ids=["depot", "a", "b"], time_windows=[(0, 999), (0, 10), (0, 999)]
    )
    morning = gc.Solution.from_routes(instance.replace(fleet=[replace(van, breaks=[])]), [[1, 2]])
    later = {
        "coords": [*LINE["coords"], [15, 0]],
        "demands": [0, 1, 1, 1],
        "ids": [*instance.ids, "c"],
        "time_windows": None,
        "service_time": 0,
    }
    noon = gc.solve(instance.replace(**later), initial=morning, now=5, **BRIEF)
    assert noon.routes == [[1, 0, 3, 2]] or noon.routes == [[1, 0, 2, 3]]
    assert noon.timetable[0][2].departure == pytest.approx(25, abs=0.01) and len(noon.breaks[0]) == 1
    other = instance.replace(
        fleet=[replace(van, count=0), replace(van, name="spare", breaks=[], speed_factor=2)]
    )
    noon = gc.solve(other, initial=morning, now=5, **BRIEF)
    assert routes_of(noon) == [(0, (1,)), (1, (2,))] and noon.timetable[1][0].departure == 20


@pytest.mark.parametrize(("now", "leaves"), [(25, 45), (70, 75)])
def test_a_vehicle_on_its_way_back_or_at_home_makes_a_further_trip(now, leaves):
    instance = gc.Instance(**LINE, fleet=[gc.VehicleType(9, 1, reloads=1, reload_time=5)])
    morning = gc.Solution.from_routes(instance, [[1, 2]])
    assert gc.solve(instance, initial=morning, now=now, **BRIEF).timetable == morning.timetable
    later = instance.replace(coords=[*LINE["coords"], [15, 0]], demands=[0, 1, 1, 1], service_time=0)
    noon = gc.solve(later, initial=morning, now=now, **BRIEF)
    assert noon.routes == [[1, 2, 0, 3]] and noon.timetable[0][3].departure == leaves and noon.cost == 70

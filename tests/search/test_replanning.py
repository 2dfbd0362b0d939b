"""Planning again during the day."""

import csv
import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from reference_rich import RichRules

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE, with_rules

QUICK = {"generations": 6, "population": 2, "backend": "cpu"}
HEADER = "id,x,y,weight,window,service\ndepot,0,0,,08:00-18:00,\n"
# The van leaves at 08:00, and leaves its stops at 08:20, 08:40 and 09:00.
STOPS = {"a": "a,10,0,1,08:00-08:15,10\n", "b": "b,20,0,1,08:00-08:45,10\n", "c": "c,30,0,1,,10\n"}
LATE_ORDER = "d,11,0,1,,10\n"
FLEET = "vehicle,capacity,fixed cost\nred,5,0\nblue,5,1\n"


@pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")
@pytest.mark.parametrize("first", range(0, 60, 20))
def test_random_days_keep_what_was_driven_and_every_rule(first):
    planned = 0
    for seed in range(first, first + 20):
        rng = np.random.default_rng(seed)
        rules = {rule for rule in EVERY_RULE if rng.random() < 0.35} - {"must_deliver"} | {"windows", "types"}
        instance, now = with_rules(14, rules, rng), float(rng.integers(0, 400))
        try:
            morning = gc.solve(instance, **{**QUICK, "generations": 0})
        except gc.InfeasibleError:
            continue
        if not morning.feasible:
            continue
        noon, planned = gc.solve(instance, initial=morning, now=now, **QUICK), planned + 1
        facts = RichRules(instance).evaluate(
            list(zip(noon.vehicle_types, map(tuple, noon.routes), strict=True))
        )
        assert noon.feasible and facts["feasible"] and noon.cost == pytest.approx(facts["cost"]), seed
        assert noon.cost <= morning.cost + 1e-6 or "max_stops" in rules, seed
        started = {visits[1].node: visits for visits in noon.timetable if visits[0].arrival < now}
        for before in (visits for visits in morning.timetable if visits[0].arrival < now):
            after = started.pop(before[1].node)
            driven = [visit for visit in before if visit.departure < now and visit.node >= instance.depots]
            assert after[: len(driven) + 1] == before[: len(driven) + 1], seed
            loaded = {visit.node for visit in after if instance.demands[visit.node].any()}
            assert loaded <= {visit.node for visit in before}, seed
        assert not started, "no other vehicle leaves in the past"
        closes = instance.time_windows[:, 1]
        assert all(
            visit.arrival <= closes[visit.node] + 0.01 for visits in noon.timetable for visit in visits
        ), seed
    assert planned > 8


def test_stops_and_vehicles_are_matched_by_name():
    def day(ids, xs, fleet):
        coords, demands = [[x, 0] for x in [0, *xs]], [0] + [1] * len(xs)
        windows = [[0, 999], *([0, 10 if name == "a" else 999] for name in ids)]
        return gc.Instance(
            ids=["depot", *ids], coords=coords, demands=demands, fleet=fleet, time_windows=windows
        )

    red, blue = gc.VehicleType(5, 1, "red"), gc.VehicleType(5, 1, "blue", fixed_cost=1)
    morning = gc.solve(day("abc", [10, 20, 30], [red, blue]), **QUICK)
    noon = gc.solve(day("dca", [11, 30, 10], [blue, red]), initial=morning, now=5, **QUICK)
    assert (noon.routes, noon.vehicle_types, noon.cost) == ([[3, 2], [1]], [1, 0], 60 + 22 + 1)
    assert noon.timetable[1][0].departure == 5
    with pytest.raises(gc.InputError, match="red has set out, but is no longer in the fleet"):
        gc.solve(day("abc", [10, 20, 30], [blue]), initial=morning, now=5, **QUICK)


def test_a_vehicle_on_the_road_takes_a_new_pickup_if_it_has_room():
    def day(pickups):
        points = [[0, 0], [10, 0], [20, 0], [15, 0]][: len(pickups)]
        windows = [[0, 999], [0, 10], [0, 999], [0, 999]][: len(pickups)]
        demands = [0, 1, 1, 0][: len(pickups)]
        return gc.Instance(coords=points, demands=demands, pickups=pickups, capacity=5, time_windows=windows)

    morning = gc.solve(day([0, 3, 0]), **QUICK)
    small, large = (gc.solve(day([0, 3, 0, amount]), initial=morning, now=5, **QUICK) for amount in (2, 3))
    assert (small.routes, large.routes) == ([[1, 2, 3]], [[1, 2], [3]])


@pytest.fixture(params=["morning.csv", "morning.xlsx", "morning.json"])
def again(request, cli, write, tmp_path):
    def solved(stops, fleet, *options, status=0):
        given = write("o.csv", HEADER + "".join(stops)), "--fleet", write("fleet.csv", fleet), "--speed", 60
        return cli("solve", *given, "--generations", 5, *options, status=status)

    solved(STOPS.values(), FLEET, "-o", morning := tmp_path / request.param)

    def run(now, stops, fleet=FLEET, *options, status=0):
        done = solved(stops, fleet, "--initial", morning, "--now", now, "--json", *options, status=status)
        return done.stderr if status == 2 else json.loads(done.stdout)

    return run


def times(plan):
    return [[(visit["id"], visit["departure_time"]) for visit in visits[:-1]] for visits in plan["timetable"]]


def test_a_late_order_goes_to_a_van_that_is_at_the_depot(again):
    plan = again("08:25", [LATE_ORDER, *STOPS.values()])
    assert times(plan) == [
        [("depot", "08:00"), ("a", "08:20"), ("b", "08:40"), ("c", "09:00")],
        [("depot", "08:25"), ("d", "08:46")],
    ]
    assert plan["changes"] == [
        "Route 1 (red) has 2 stops fixed; keeps its stops and their order.",
        "Route 2 (blue) is new: d.",
    ]


def test_before_the_van_sets_out_it_takes_the_late_order(again):
    plan = again("07:30", [LATE_ORDER, *STOPS.values()])
    assert (plan["cost"], plan["changes"]) == (60, ["Route 1 (red) has not set out; gains d."])


def test_an_order_that_is_gone_leaves_the_times_of_the_fixed_stops(again):
    plan = again("08:25", [STOPS["b"], STOPS["c"]])
    assert times(plan) == [[("depot", "08:00"), ("b", "08:40"), ("c", "09:00")]]
    assert plan["changes"] == ["Route 1 (red) has 1 stop fixed; drops a, no longer in the list."]


def test_a_van_that_leaves_the_fleet_brings_its_goods_back(again):
    plan = again("08:25", STOPS.values(), FLEET.replace("red,5,0\n", ""))
    assert plan["feasible"] and plan["vehicles"] == ["red", "blue"]
    assert times(plan) == [
        [("depot", "08:00"), ("a", "08:20"), ("b", "08:40")],
        [("depot", "09:00"), ("c", "09:40")],
    ]
    assert plan["changes"][0] == "Route 1 (red) has 2 stops fixed; leaves the fleet; loses c."


def test_a_late_order_that_nobody_can_take(again):
    stops, fleet = [*STOPS.values(), LATE_ORDER], FLEET.replace("blue,5,1\n", "")
    assert "customer 4 (id d) cannot be served" in again("08:25", stops, fleet, status=2)
    plan = again("08:25", stops, fleet, "--allow-unserved")
    assert (plan["feasible"], plan["unserved_ids"], plan["cost"]) == (True, ["d"], 60)


def test_after_the_day_nothing_changes(again):
    assert again("17:00", STOPS.values())["ids"] == [["a", "b", "c"]]


@pytest.mark.parametrize("now", ["08:40", "09:10", "11:00"])
def test_the_example_planned_again_passes_evaluate(cli, tmp_path, now):
    folder, sheets = (
        Path(__file__).parents[2] / "examples" / "depots",
        [tmp_path / "a.csv", tmp_path / "b.csv"],
    )
    orders, options = folder / "deliveries.csv", ["--fleet", folder / "fleet.csv", "--speed", 45]
    cli("solve", orders, *options, "--generations", 1, "-o", sheets[0])
    cli("solve", orders, *options, "--generations", 9, "--initial", sheets[0], "--now", now, "-o", sheets[1])
    cli("evaluate", orders, sheets[1], *options)

    def driven(path):
        rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
        return Counter(
            (row["vehicle"], row["id"], row["departure"]) for row in rows if "" < row["departure"] < now
        )

    assert driven(sheets[0]) and driven(sheets[1]) == driven(sheets[0])


def test_what_planning_again_refuses(cli, write, square):
    orders = write("o.csv", HEADER + STOPS["a"]), "--capacity", 5, "--speed", 60
    plan = "--initial", write("a.sol", "Route #1: 1\n")
    assert "--now needs --initial" in cli("solve", *orders, "--now", "9:00", status=2).stderr
    assert "such as 10:30" in cli("solve", *orders, *plan, "--now", "soon", status=2).stderr
    assert "a.sol: has no times" in cli("solve", *orders, *plan, "--now", "9:00", status=2).stderr
    with pytest.raises(gc.InputError, match="planning again needs times"):
        gc.solve(square, initial=[[1, 2], [3, 4]], now=5)
    with pytest.raises(gc.InputError, match="now is not a number"):
        gc.solve(square.replace(speed=1), initial=[[1, 2], [3, 4]], now=math.nan)

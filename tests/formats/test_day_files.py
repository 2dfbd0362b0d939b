"""The rules of a working day in lists, fleets, benchmark files and route sheets."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.day_cases import DAY_RULES, with_day_rules
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE
from gpu_cvrp.formats.solutions import read_timed_solution, states_its_cost

pytestmark = pytest.mark.filterwarnings("error::gpu_cvrp.CvrpWarning")
EXAMPLE = Path(__file__).parents[2] / "examples" / "day"
DAY = EXAMPLE / "orders.csv", "--fleet", EXAMPLE / "fleet.csv"
BRIEF = "--generations", 20, "--population", 4, "--backend", "cpu"
LI_LIM = "2 10 1\n0 0 0 0 0 99 0 0 0\n1 3 4 -5 0 99 1 2 0\n2 6 8 5 0 99 1 0 1\n"
SARTORI = (
    "NAME: tiny\nSIZE: 3\nROUTE-TIME: 99\nCAPACITY: 10\nNODES\n0 41 2 0 0 99 0 0 0\n1 41.1 2 5 0 99 1 0 2\n"
    "2 41.2 2 -5 0 99 1 1 0\nEDGES\n0 1 2\n3 0 4\n5 6 0\nEOF\n"
)


def listed(write, header, *rows, **options):
    text = "\n".join(
        [
            f"id,x,y,{header}",
            "depot,0,0",
            *(f"{name},{at},1,{row}" for at, (name, row) in enumerate(zip("abcd", rows, strict=False), 1)),
        ]
    )
    return gc.read_instance(
        write("orders.csv", text), **({"capacity": 9} if "fleet" not in options else {}) | options
    )


def fleet(write, header, *rows, **options):
    path = write(
        "fleet.csv",
        "\n".join([f"name,capacity,{header}", *(f"v{at},9,{row}" for at, row in enumerate(rows))]),
    )
    return listed(write, "demand", "1", fleet=path, **{"speed": 60, **options})


@pytest.mark.parametrize(
    ("header", "rows", "demands", "pickups"),
    [
        ("weight,type", ["2,delivery", "3,Pick-up"], [0, 2, 0], [0, 0, 3]),
        ("weight,P/D", ["2,D", "3,P"], [0, 2, 0], [0, 0, 3]),
        ("weight,job type", ["2,", "3,collection"], [0, 2, 0], [0, 0, 3]),
        ("demand,pickup", ["2,1", ",3"], [0, 2, 0], [0, 1, 3]),
        ("delivery (kg),returns (t)", ["2,0.004", "1,"], [0, 2, 1], [0, 4, 0]),
        ("pickup kg", ["2", "3"], [0, 0, 0], [0, 2, 3]),
    ],
)
def test_pickups_in_rows_or_columns(write, header, rows, demands, pickups):
    instance = listed(write, header, *rows)
    assert (instance.demands.tolist(), instance.pickups.tolist()) == (demands, pickups)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("load,type,pair", ["4,delivery,7", "4,pickup,7", "1,delivery,"]),
        ("load,type,shipment id", [",drop-off,S1", "4,collect,S1", "1,,"]),
        ("load,type,shipment no", ["4,delivery,S1", "4,pickup,S1", "1,delivery,S2"]),
        ("load,pair", ["-4,x", "4,x", "1,"]),
        ("load,deliver to", [",", "4,a", "1,"]),
        ("load,pick up from", ["4,b", "0,", "1,"]),
        ("load,type,pair", ["4,delivery,b", "4,pickup,a", "1,delivery,"]),
        ("demand,pickup,pair", ["4,,1", ",4,1", "1,,"]),
    ],
)
def test_pairs(write, header, rows):
    instance = listed(write, header, *rows)
    assert instance.shipments == (gc.Shipment(2, 1, 4),)
    assert instance.demands.tolist() == [0, 0, 0, 1] and instance.pickups is None


@pytest.mark.parametrize(
    ("header", "rows", "line", "cause"),
    [
        ("load,type,pair", ["4,pickup,7", "4,pickup,7"], 3, "one must have the type pickup and one delivery"),
        ("load,type,pair", ["4,pickup,7", "4,delivery,7", "1,pickup,8"], 5, "'8' must be in two rows, not 1"),
        ("load,type,pair", ["4,pickup,7", "5,delivery,7"], 4, "differs from that of its pickup on line 3"),
        ("load,deliver to", ["4,c", "4,c", "0,"], 5, "'c' is in two shipments"),
        ("load,partner", ["4,z", "4,"], 3, "'z' is no other stop's id"),
        ("load,type", ["-4,pickup", "4,delivery"], 3, "-4 is negative"),
        ("load,deliver to", ["4,b", ",", ","], 5, "load"),
        ("load,deliver to", [",b", ","], 3, "load"),
        ("demand,pickup", [",3", ","], 4, "demand"),
    ],
)
def test_faults_in_pairs(write, header, rows, line, cause):
    with pytest.raises(gc.InputError, match=f"line {line}: .*{cause}"):
        listed(write, header, *rows)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("load,shipment no,delivery id", ["1,7,D1", "2,7,D2", "0,8,D3"]),
        ("load,type,shipment no", ["1,delivery,7", "2,delivery,7", "3,pickup,8"]),
        ("load,ship to", ["1,b", "2,c", "0,a"]),
    ],
)
def test_numbers_of_orders_are_no_pairs(write, header, rows):
    instance = listed(write, header, *rows)
    assert instance.shipments is None and instance.demands.tolist() == [0, 1, 2, 0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("window", "08:00-09:00; 14:00-15:00"),
        ("window 1,window 2", "8-9,14-15"),
        ("Window,Second window", "14:00-15:00,08:00-09:00"),
        ("opens,closes,opens 2,closes 2", "8:00,9:00,14:00,15:00"),
        ("tw1_start,tw1_end,tw2_start,tw2_end", "480,540,840,900"),
    ],
)
def test_a_second_window(write, header, row):
    instance = listed(write, f"demand,release time,{header}", f"1,7:30,{row}", "1", speed=60)
    assert instance.time_windows[1:].tolist() == [[[480, 540], [840, 900]], [[0, math.inf]] * 2]
    assert instance.release_times.tolist() == [0, 450, 0]


@pytest.mark.parametrize(
    ("header", "row", "fields"),
    [
        ("Break (min),Break from,Break until", "45,11:30,13:00", {"breaks": (gc.Break(45, (690, 780)),)}),
        ("lunch duration,lunch window", "0:30,12:00-13:00", {"breaks": (gc.Break(30, (720, 780)),)}),
        (
            "break minutes,break earliest start,break latest start",
            "20,600,660",
            {"breaks": (gc.Break(20, (600, 660)),)},
        ),
        (
            "shift start,shift end,break start,break end",
            "8:00,17:00,12:00,12:30",
            {"breaks": (gc.Break(30, (720, 720)),), "shift": (480, 1020)},
        ),
        (
            "break,break window,break 2,break 2 window",
            "30,11-12,15,15-16",
            {"breaks": (gc.Break(30, (660, 720)), gc.Break(15, (900, 960)))},
        ),
        ("reloads,reload time (min)", "2,20", {"reloads": 2, "reload_time": 20, "max_duration": None}),
        ("reloads", "1", {"reloads": 1}),
        ("can reload", "yes", {"reloads": math.inf}),
        ("max trips", "3", {"reloads": 2}),
        (
            "cost per hour,fixed cost",
            "30,5",
            {"time_cost": 0.5, "distance_cost": 1, "fixed_cost": 5},
        ),
        ("speed (km/h)", "30", {"speed_factor": 0.5}),
        ("speed factor", "0.8", {"speed_factor": 0.8}),
        ("max driving hours", "4.5", {"max_driving": 270, "max_duration": None}),
    ],
)
def test_the_columns_of_a_fleet(write, header, row, fields):
    first, other = fleet(write, header, row, "," * header.count(",")).fleet
    assert {name: getattr(first, name) for name in fields} == fields and other == gc.VehicleType(9, 1, "v1")


def test_the_speeds_of_a_fleet_give_times(write):
    instance = fleet(write, "speed", "30", "45", speed=None)
    assert instance.clock_times and [instance.speed * one.speed_factor for one in instance.fleet] == [
        0.5,
        0.75,
    ]


@pytest.mark.parametrize(
    ("header", "row"), [("break (min)", "30"), ("break after (h)", "4.5"), ("reload depot", "x")]
)
def test_what_is_not_taken_up_draws_a_warning(write, header, row):
    with pytest.warns(gc.CvrpWarning, match=f"ignores {re.escape(header)}"):
        assert not fleet(write, header, row)._rules.is_day


@pytest.mark.parametrize("seed", range(len(DAY_RULES)))
def test_vrplib_keeps_every_rule(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rules = {rule for rule in (*EVERY_RULE, *DAY_RULES) if rng.random() < 0.4} | {DAY_RULES[seed], "counts"}
    instance, path = with_day_rules(9, rules, rng), tmp_path / "day.vrp"
    if any(rest.max_load for one in instance.fleet for rest in one.breaks):
        with pytest.raises(gc.InputError, match="max_load"):
            gc.write_instance(path, instance)
        return
    gc.write_instance(path, instance)
    plans = gc.Evaluator(instance, "cpu").repair(
        rng.permuted(np.tile(instance._customers, (9, 1)), axis=1), steps=0
    )
    rows = np.vstack([plans, plans[:, ::-1]])
    before, after = (gc.Evaluator(own, "cpu").evaluate(rows) for own in (instance, gc.read_instance(path)))
    assert np.allclose(before.cost, after.cost) and np.allclose(before.lateness, after.lateness)
    assert before.feasible.tolist() == after.feasible.tolist()


@pytest.mark.parametrize(("text", "route", "cost"), [(LI_LIM, [2, 1], 20), (SARTORI, [1, 2], 10)])
def test_the_formats_for_shipments(write, text, route, cost):
    instance = gc.read_instance(write("pairs.txt", text))
    assert instance.fewest_routes and instance.shipments == (gc.Shipment(*route, 5),)
    assert gc.Solution.from_routes(instance, [route]).cost == cost


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (LI_LIM, "-5", "-4", "line 3: nodes 1 and 2 must name each other"),
        (LI_LIM, "1 2 0", "1 7 0", "line 3: node 1 must name one other node.*cut off"),
        (SARTORI, "5 6 0\n", "", "line 11: SIZE is 3, but EDGES has 2 rows"),
        (SARTORI, "3 0 4", "3 0 x", "line 11: the travel time 'x' is not a number"),
    ],
)
def test_faults_in_those_formats(write, text, old, new, cause):
    with pytest.raises(gc.InputError, match=cause):
        gc.read_instance(write("pairs.txt", text.replace(old, new)))


@pytest.mark.parametrize(("folder", "suffix"), [("LiLim", "txt"), ("Sartori", "txt"), ("MTVRPTWR", "vrp")])
def test_published_plans_have_their_cost(data, folder, suffix):
    paths = sorted((data / "rules" / folder).glob(f"*.{suffix}"))
    assert paths
    for path in paths:
        instance = gc.read_instance(path, "dimacs" if suffix == "vrp" else None)
        plan = gc.read_solution(found := next(path.parent.glob(f"{path.stem}.*sol")), instance)
        scores = gc.Evaluator(instance, "cpu").evaluate(gc.to_plans([plan]))
        assert plan.feasible and scores.feasible[0] and scores.cost[0] == pytest.approx(plan.cost)
        if suffix == "vrp":
            assert plan.stated_cost and states_its_cost(instance, plan)
        else:
            routes, cost = found.stem.removeprefix(f"{path.stem}.").split("_")
            assert (len(plan.routes), plan.cost) == (int(routes), pytest.approx(float(cost), abs=1e-3))


def test_the_example_goes_through_every_output(cli, tmp_path):
    outputs = [tmp_path / f"plan.{suffix}" for suffix in ("csv", "xlsx", "json", "geojson", "sol", "html")]
    shown = cli(
        "solve",
        *DAY,
        *BRIEF,
        *(part for path in outputs for part in ("-o", path)),
        "--plot",
        tmp_path / "plan.png",
    )
    plan, sheet = json.loads(outputs[2].read_text()), outputs[0].read_text()
    hours = f"{plan['duration'] / 60:.1f} hours"
    assert "Warning" not in shown.stderr and hours in shown.stderr and hours in outputs[-1].read_text()
    assert sheet.count(",break,") == len(plan["breaks"]) == len(plan["routes"])
    assert sheet.count(",reload,") == sum(route.count(0) for route in plan["routes"]) > 0
    for path in outputs[:-1]:
        found = json.loads(cli("evaluate", *DAY, path, "--json").stdout)
        assert sorted(found["routes"]) == sorted(plan["routes"]) and found["cost"] == pytest.approx(
            plan["cost"]
        )


def test_a_sheet_is_held_to_its_departures(write):
    van = gc.VehicleType(1, 1, reloads=1, time_cost=1, breaks=[gc.Break(10, (0, 99))])
    instance = gc.Instance(
        coords=[[0, 0], [10, 0], [20, 0]],
        demands=[0, 1, 1],
        fleet=[van],
        time_windows=[(0, 999), (0, 99), (0, 60)],
    )
    text = "route,stop,id,departure\n1,0,0,0\n1,1,1,\n1,,break,\n1,2,0,{}\n1,3,2,\n"
    kept, late = (read_timed_solution(write("plan.csv", text.format(time)), instance) for time in (40, 45))
    assert kept.feasible and kept.routes == [[1, 0, 2]] and kept.cost == 60 + 80
    assert late.violations == [
        "route 1 is late by its own departure times: it reaches customer 2 at 65, 5 after the window closes at 60"
    ]


def test_minimising_time_says_what_it_has_cost(cli, write):
    rows = "id,x,y,demand,window\ndepot,0,0,0,\na,10,0,1,08:00-08:30\nb,11,0,1,16:00-16:30\n"
    options = write("orders.csv", rows), "--capacity", 9, "--speed", 60, *BRIEF, "--json"
    cheapest, quickest = (
        json.loads(cli("solve", *options, *more).stdout) for more in ((), ("--minimize", "time"))
    )
    assert (cheapest["cost"], cheapest["duration"], quickest["cost"], quickest["duration"]) == (
        22,
        471,
        42,
        42,
    )
    assert quickest["decisions"] == [
        "Minimising time gives 0.7 hours in place of 7.85. That costs 20 in distance (90.9%), and takes 1 more vehicle."
    ]


@pytest.mark.parametrize(
    "options",
    [
        ("--minimise", "distance"),
        ("--minimise", "time", "--balance", "time"),
        ("--margin", 10, "--allow-unserved"),
        ("--fewest-routes", "--deliveries-first", "--allow-unserved", "--max-stops", 5),
    ],
)
def test_decisions_combine_with_the_rules(cli, tmp_path, options):
    found = json.loads(cli("solve", *DAY, *BRIEF, *options, "--json", "-o", tmp_path / "plan.csv").stdout)
    assert (
        found["feasible"] and found["decisions"] and len(found["unserved"]) == 3 * ("--max-stops" in options)
    )


def test_the_example_is_planned_again_from_its_sheet(cli, tmp_path, write):
    cli("solve", *DAY, *BRIEF, "-o", morning := tmp_path / "morning.csv")
    more = write("orders.csv", DAY[0].read_text() + "Kiosk,Markt 1,52.16,5.38,delivery,,50,13:00-17:00,,5,\n")
    shown = cli(
        "solve",
        more,
        *DAY[1:],
        *BRIEF,
        "--initial",
        morning,
        "--now",
        "10:30",
        "-o",
        noon := tmp_path / "noon.csv",
    )
    assert re.search("gains .*Kiosk", shown.stderr)
    driven = [
        ",".join(line.split(",")[:8])
        for line in morning.read_text().splitlines()
        if re.search(",deliver,09", line)
    ]
    assert driven and all(line in noon.read_text() for line in driven)
    cli("evaluate", more, *DAY[1:], noon)

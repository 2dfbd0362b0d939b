"""--margin, --balance and --allow-unserved."""

import csv
import json
import re

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.search import solver

QUICK = "--generations", 8, "--backend", "cpu"
# One van reaches b in the minute that it closes, if it serves a first. Two vans have time to spare.
TIGHT = """id,x,y,weight,window,service
depot,0,0,,08:00-18:00,
a,10,0,1,08:00-08:30,20
b,20,0,1,08:00-08:40,20
"""
# One van can take nearly everyone, and the other takes the one to the west.
LOPSIDED = "id,x,y,weight\ndepot,0,0,\nwest,-10,0,1\n" + "".join(f"e{k},{20 + k},0,1\n" for k in range(7))


@pytest.fixture
def solved(cli, write):
    def run(orders, *options, status=0):
        return json.loads(
            cli("solve", write("o.csv", orders), *QUICK, "--json", *options, status=status).stdout
        )

    return run


def test_a_margin_and_its_price(solved, tmp_path):
    options = "--capacity", 5, "--speed", 60
    assert solved(TIGHT, *options)["ids"] == [["a", "b"]]
    plan = solved(TIGHT, *options, "--margin", 15, "-o", tmp_path / "sheet.csv")
    assert sorted(plan["ids"]) == [["a"], ["b"]] and plan["cost"] == 60
    assert plan["decisions"] == [
        "The margin of 15 min costs 20 in distance (50.0%), and takes 1 more vehicle."
    ]
    assert "08:00 to 08:40" in (tmp_path / "sheet.csv").read_text(), "the sheet has the real window"


def test_a_van_that_leaves_late_to_save_waiting_keeps_the_margin(solved):
    orders = TIGHT.replace("08:00-08:30", "08:00-09:00").replace("08:00-08:40", "12:00-13:00")
    (visits,) = solved(orders, "--capacity", 5, "--speed", 60, "--margin", 15)["timetable"]
    assert [visit["arrival_time"] for visit in visits if visit["id"] == "a"] == ["08:45"]


def test_a_margin_that_cannot_be_kept(cli, write, solved):
    options = "--capacity", 5, "--speed", 60, "--margin", 35
    said = cli("solve", write("o.csv", TIGHT), *QUICK, *options, status=2).stderr
    assert (
        "longer than 1 window" in said and "closed earlier by a margin of 35 min, o has no solution" in said
    )
    plan = solved(TIGHT, *options[:-1], 21, "--vehicles", 2, "--allow-unserved")
    assert plan["unserved_ids"] == ["a", "b"] and "leaves out 2 more customers" in plan["decisions"][0]
    assert plan["unserved_reasons"][1].startswith("with the margin a vehicle gets there at 08:20")


def test_balancing_stops(solved):
    assert sorted(map(len, solved(LOPSIDED, "--capacity", 7)["routes"])) == [1, 7]
    plan = solved(LOPSIDED, "--capacity", 7, "--balance", "stops")
    assert (sorted(map(len, plan["routes"])), plan["cost"]) == ([4, 4], 116)
    assert plan["decisions"] == [
        "Balancing stops costs 44 in distance (61.1%). Routes have 4 to 4 stops, in place of 1 to 7 stops."
    ]


def test_balancing_time_keeps_optional_customers(solved):
    orders = LOPSIDED.replace("weight", "weight,prize").replace(",1\n", ",1,25\n")
    plan = solved(orders, "--capacity", 7, "--speed", 60, "--service-time", 60, "--balance", "time")
    assert (sorted(map(len, plan["routes"])), plan["unserved"]) == ([4, 4], [])


def test_balancing_distance_shortens_the_longest_route_with_no_more_vehicles(cli):
    instance = gc.read_instance("random-100")
    usual, even = (
        json.loads(cli("solve", "random-100", *QUICK, "--json", *more).stdout)
        for more in ((), ("--balance", "distance"))
    )

    def longest(plan):
        return max(instance.distance(np.r_[0, route], np.r_[route, 0]).sum() for route in plan["routes"])

    assert even["feasible"] and len(even["routes"]) <= len(usual["routes"]) and longest(even) < longest(usual)
    assert f"to {longest(even):,.0f}, in place of" in even["decisions"][0]


def test_those_who_cannot_be_served_are_listed_with_the_reason(cli, write, solved, tmp_path):
    orders, options = LOPSIDED + "heavy,1,1,9\n", ["--capacity", 3, "--vehicles", 2]
    assert "no solution" in cli("solve", write("o.csv", orders), *options, status=2).stderr
    plan = solved(orders, *options, "--allow-unserved", "-o", tmp_path / "sheet.csv")
    assert plan["feasible"] and plan["unserved_ids"] == ["west", "e6", "heavy"]
    assert plan["cost"] == plan["distance"] == 44 + 50, "no price for leaving out is in the cost"
    with (tmp_path / "sheet.csv").open() as file:
        reasons = {row["id"]: row["why it is left out"] for row in csv.DictReader(file)}
    assert (
        "it demands 9" in reasons["heavy"]
        and "no vehicle with the room" in reasons["west"]
        and not reasons["depot"]
    )


def test_a_fleet_that_turns_out_too_small(solved):
    options = "--capacity", 5, "--vehicles", 1, "--speed", 60, "--service-time", 30
    assert not solved(TIGHT, *options, status=1)["feasible"]
    assert solved(TIGHT, *options, "--allow-unserved")["unserved_ids"] == ["b"]


def test_nobody_is_left_out_who_need_not_be(solved):
    assert solved(LOPSIDED, "--capacity", 7, "--allow-unserved")["cost"] == 72


def test_the_searches_share_the_time_limit(cli, write, monkeypatch):
    runs, real = [], solver.solve

    def noted(instance, **arguments):
        runs.append((arguments["time_limit"], result := real(instance, **arguments)))
        return result

    monkeypatch.setattr(solver, "solve", noted)
    options = "--capacity", 5, "--speed", 60, "--margin", 5, "--balance", "time", "--allow-unserved"
    cli("solve", write("o.csv", TIGHT), "--time-limit", 1, *options)
    spent = np.cumsum([0, *(result.seconds for _, result in runs[:-1])])
    assert len(runs) > 2 and all(
        limit <= max(0, 1 - used) + 1e-9 for (limit, _), used in zip(runs, spent, strict=True)
    )


def test_an_interrupt_keeps_the_plan_and_says_what_it_lacks(cli, write, monkeypatch):
    real = solver.solve

    def interrupted(instance, **arguments):
        raise gc.Interrupted(real(instance, **arguments))

    monkeypatch.setattr(solver, "solve", interrupted)
    run = cli(
        "solve", write("o.csv", TIGHT), *QUICK, "--capacity", 5, "--speed", 60, "--margin", 15, status=130
    )
    assert "Cost 40" in run.stdout and "The plan does not keep the margin." in run.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--margin", 5], "a margin needs windows that close"),
        (["--margin", "nan"], "the margin is not a number"),
        (["--balance", "time"], "balancing time needs times"),
        (["--allow-unserved", "--split-deliveries"], "cannot be left out where deliveries are split"),
        (["--balance", "stops", "--checkpoint", "run"], "--balance takes several searches"),
    ],
)
def test_decisions_that_do_not_apply(cli, options, message):
    assert re.search(message, cli("solve", "example", *options, status=2).stderr)

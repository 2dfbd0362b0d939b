"""`evaluate` holds a route sheet to its own departure times."""

from pathlib import Path

import pytest

ORDERS = """id,x,y,weight,window,service (min)
depot,0,0,,07:00-12:00,10
a,10,0,1,07:00-09:00,5
b,20,0,1,07:00-10:00,5
"""
FLEET = "vehicle,capacity,max hours\nvan,5,2\n"


@pytest.fixture
def evaluated(cli, write):
    def run(*departures, status):
        rows = [f"1,{name},{time}" for name, time in zip(("depot", "a", "b"), departures, strict=True)]
        sheet = write("sheet.csv", "\n".join(["Tour,Customer,Leaves", *rows]))
        options = "--speed", 60, "--fleet", write("fleet.csv", FLEET)
        return cli("evaluate", write("orders.csv", ORDERS), sheet, *options, status=status)

    return run


@pytest.mark.parametrize(
    "departures", [("07:10", "", ""), ("08:50", "09:05", ""), ("", "", ""), ("8:00 AM", "08:40", "")]
)
def test_times_that_keep_every_rule(evaluated, departures):
    run = evaluated(*departures, status=0)
    assert "cost 40, 1 route, feasible" in run.stdout and "Warning" not in run.stderr


@pytest.mark.parametrize(
    ("departures", "fault"),
    [
        (("07:05", "", ""), "is to leave at 07:05, but cannot before 07:10"),
        (("08:52", "", ""), "it reaches customer 1 (id a) at 09:02, 2 min after the window closes at 09:00"),
        (
            ("08:50", "09:55", ""),
            "it reaches customer 2 (id b) at 10:05, 5 min after the window closes at 10:00",
        ),
        (("07:10", "", "08:45"), "takes 125 min by its own departure times, 5 min over the longest duration"),
        (("08:50", "", "11:50"), "it ends at 12:10, 10 min after its latest end at 12:00"),
        (("12:30", "", ""), "is to leave at 12:30, 30 min after its latest departure at 12:00"),
    ],
)
def test_times_that_break_a_rule(evaluated, departures, fault):
    assert fault in evaluated(*departures, status=1).stdout


def test_a_departure_that_is_no_time(evaluated):
    assert "line 3: the departure 'soon' is not a time" in evaluated("11:00", "soon", "", status=0).stderr


@pytest.mark.parametrize("margin", [0, 10])
@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_our_own_sheets_keep_their_rounded_times(cli, tmp_path, name, margin):
    folder = Path(__file__).parents[2] / "examples" / "depots"
    orders, options = folder / "deliveries.csv", ["--fleet", folder / "fleet.csv", "--speed", 45]
    cli("solve", orders, *options, "--generations", 5, "--margin", margin, "-o", tmp_path / name)
    assert "Warning" not in cli("evaluate", orders, tmp_path / name, *options).stderr

"""The reader fails closed: a list gives the right plan, or a warning that names the column."""

import json
import math
import re
import tomllib
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import constants

import gpu_cvrp as gc
from gpu_cvrp.formats.lists import vocabulary
from gpu_cvrp.formats.lists.contents import KINDS
from gpu_cvrp.model.packing.fingerprints import fingerprints

pytestmark = pytest.mark.filterwarnings("error::gpu_cvrp.CvrpWarning")
LISTS = Path(__file__).parent / "lists"
CASES = {case["folder"]: case for case in json.loads((LISTS / "cases.json").read_text())}
BRIEF = "--generations", 10, "--backend", "cpu", "--json"
PLACES = [("A", 52.1, 5.1), ("B", 52.0, 5.2), ("C", 51.9, 5.1), ("D", 51.95, 4.9)]


def text_of(columns):
    cells = [[header, *own] for header, own in columns.items()]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in zip(*cells, strict=True))


def orders(**columns):
    """Four stops after a depot, whose cells in these columns are empty."""
    ids, lats, lons = zip(("Depot", 52, 5), *PLACES, strict=True)
    return text_of({"id": ids, "lat": lats, "lon": lons, **{key: ["", *own] for key, own in columns.items()}})


def digest(instance):
    return next(fingerprints(instance))


def read(path, **options):
    """The instance, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return gc.read_instance(path, **options), [str(one.message) for one in caught]


@pytest.mark.parametrize("name", CASES)
def test_each_case_gives_its_right_value_and_the_same_by_its_mapping(name, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(LISTS / name)
    case, mapping = CASES[name], tmp_path / "mapping.toml"
    done = cli("solve", *case["arguments"].split(), *BRIEF)
    cost, said = json.loads(done.stdout)["cost"], re.findall("Warning: .*", done.stderr)
    assert cost == pytest.approx(case.get("cost", cost), abs=0.02)
    assert case["word"] in " ".join(said) if "word" in case else not said
    cli("check", *case["arguments"].split(), "-o", mapping)
    again = cli(
        "solve", *re.sub(r"--column \S+", "", case["arguments"]).split(), "--mapping", mapping, *BRIEF
    )
    assert json.loads(again.stdout)["cost"] == cost and "Warning" not in again.stderr


# Each column of a known list and fleet: other headers that mean the same, and its cells.
KNOWN = {
    "list": {
        "Weight (kg)": (
            ["Gewicht", "poids_total", "Peso bruto", "重量", "OrderWeight"],
            [300, 250, 400, 200],
        ),
        "Earliest (min)": (["Not before", "tw_start", "Lieferzeit von", "open_from"], [485, 545, 610, 500]),
        "Latest (min)": (["Not after", "Deadline", "Heure de fin", "open_to"], [605, 665, 730, 800]),
        "Service (min)": (["Time at stop", "Servicezeit", "Tiempo de descarga"], [20, 30, 25, 15]),
        "Allowed vehicles": (["Vehicle type", "Erlaubte Fahrzeuge"], ["van", "", "lorry", ""]),
    },
    "fleet": {
        "Count": (["vehicle_cnt", "Nombre", "Number of vehicles"], [3, 2]),
        "Capacity (kg)": (["Payload", "Capacité", "max_weight", "Nutzlast"], [700, 1200]),
        "Fixed cost": (["startup_cost", "Coût fixe", "Fixkosten"], [30, 40]),
        "Max stops": (["MaxOrderCount", "Stop limit"], [3, 2]),
        "Max duration (min)": (["Working time limit", "Arbeitszeit"], [480, 420]),
        "Max distance (km)": (["Range", "Reichweite"], [200, 300]),
    },
}
UNITS = {
    "(kg)": {"(kg)": 1, "(g)": 1000, "(t)": 0.001, "(lbs)": 1 / 0.45359237},
    "(min)": {"(min)": 1, "(s)": 60, "(hours)": 1 / 60},
    "(km)": {"(km)": 1, "(m)": 1000, "(miles)": 1 / 1.609344},
}
CHANGES_OF_MEANING = "Not {}", "No {}", "Excluded {}", "Min {}", "{} penalty", "{} per unit", "Nie {}", "{} %"


def changed(header, others, cells, rng):
    """A header and its cells after one change, and whether they still say the same."""
    name, unit = re.fullmatch(r"(.*?) ?(\(.*\))?", header).groups("")
    kind = rng.choice(["rename", "rescale", "unstated", "foreign", "negate"])
    if kind == "rename":
        return f"{rng.choice(others)} {unit}".strip(), cells, True
    if kind == "foreign":
        return rng.choice(["Mennyiség", "Xyzzy", f"{name} kelvin {unit}".strip()]), cells, True
    if kind == "negate":
        return rng.choice(CHANGES_OF_MEANING).format(name) + f" {unit}".rstrip(), cells, False
    # Nothing can tell pounds from kilograms, or miles from kilometres, where neither is stated.
    sizes = {
        key: size
        for key, size in UNITS.get(unit, {"": 1}).items()
        if kind == "rescale" or not 0.1 < size < 10
    }
    stated, size = [*(sizes or {"": 1}).items()][rng.integers(len(sizes) or 1)]
    scaled = [cell if size == 1 else round(cell * size, 9) for cell in cells]
    return f"{name} {stated}".strip() if kind == "rescale" else name, scaled, True


def essence(instance):
    loads = instance.demands / instance.fleet[0].capacity
    limits = [
        (one.count, one.fixed_cost, one.max_stops, one.max_duration, one.max_length) for one in instance.fleet
    ]
    times = np.minimum(instance.time_windows, 1e9), instance.service_time
    numbers = [np.ravel(np.array(own, float)) for own in (loads, limits, *times)]
    return np.concatenate(numbers), [one.serves for one in instance.fleet]


@pytest.mark.parametrize("seed", range(8))
def test_a_changed_column_is_read_right_or_is_named(write, seed):
    def files(tables):
        return {
            "path": write("orders.csv", orders(**tables["list"])),
            "fleet": write("fleet.csv", text_of({"Vehicle": ["van", "lorry"], **tables["fleet"]})),
        }

    rng, silent = np.random.default_rng(seed), 0
    usual = {table: {header: cells for header, (_, cells) in own.items()} for table, own in KNOWN.items()}
    right = essence(gc.read_instance(**files(usual), speed=40))
    for _ in range(50):
        table = rng.choice([*KNOWN])
        old = rng.choice([*KNOWN[table]])
        header, cells, is_same = changed(old, *KNOWN[table][old], rng)
        columns = {
            header if key == old else key: cells if key == old else own for key, own in usual[table].items()
        }
        try:
            instance, said = read(**files(usual | {table: columns}), speed=40)
        except gc.InputError as error:
            instance, said = None, [str(error)]
        if header not in " ".join(said):
            silent, (numbers, serves) = silent + 1, essence(instance)
            if is_same:
                assert numbers == pytest.approx(right[0], abs=1e-6) and serves == right[1], header
            else:
                assert header.endswith("Allowed vehicles") and serves == right[1][::-1], header
    assert silent > 10


def test_the_vocabulary_agrees_with_itself_and_with_scipy():
    table = tomllib.loads(Path(vocabulary.__file__).with_suffix(".toml").read_text("utf-8"))
    senses = {*table["senses"], *table["units"], "multiple"}
    for role in (
        role for kind in ("list", "fleet", "pairs", "plan") for role in vocabulary.roles_of(kind).values()
    ):
        terms = [term for form in role.forms + role.bare + role.guesses + role.loose for term in form]
        assert role.allows.union(role.unless, *terms) <= senses and role.holds in KINDS
    sizes = [vocabulary.unit_called(name).size for name in ("lb", "oz", "ft3", "US gallons", "miles")]
    expected = constants.pound, constants.ounce, constants.foot**3, constants.gallon, constants.mile / 1000
    assert sizes == pytest.approx(expected, rel=1e-12)
    assert all(vocabulary.unit_called(name).name == name for name in vocabulary.unit_names())


@pytest.mark.parametrize(
    ("header", "cells", "could_be"),
    [
        ("Etaz", [1, 4, 2, 1], True),
        ("Godzina", ["9:00", "", "11:00", "12:00"], True),
        ("Dzien", ["2030-03-04", "2030-03-05"] * 2, True),
        ("Winda", ["tak", "nie"] * 2, True),
        ("Strefa", ["polnoc", "poludnie"] * 2, True),
        ("Chlodnia", ["", "", "mrozone", ""], True),
        ("Notes", ["Ring twice", "", "Only before 10:00", ""], True),
        ("No delivery", ["12:00-13:00"] * 4, True),
        ("Zone ID", [1, 2, 3, 4], True),
        ("Type", ["install", "repair"] * 2, True),
        ("Odbiorca", ["Anna Berg", "Bo Li", "Carl Roe", "Dina Fox"], False),
        ("Ulica", ["Dluga 1, Gdansk", "Krotka 22, Gdansk", "Mila 3, Sopot", "Polna 4, Gdynia"], False),
        ("Komorka", ["+48 601 234 567", "0601234568", "601-234-569", ""], False),
        ("Dzien", ["2030-03-04"] * 4, False),
        ("City", ["Utrecht", "Zeist"] * 2, False),
        ("Postcode", [3511, 3511, 3701, 3702], False),
        ("Invoice no", [1007, 1012, 1013, 1020], False),
        ("Notes", ["Ring twice", "", "", ""], False),
        ("Status", ["Open", "Confirmed"] * 2, False),
    ],
)
def test_an_unused_column_is_judged_by_its_cells(write, header, cells, could_be):
    said = read(write("a.csv", orders(kg=[1, 2, 3, 4], **{header: cells})), capacity=9, speed=40)[1]
    assert [f"ignores {header}:" in one for one in said] == [True] * could_be


def test_one_warning_names_all_such_columns(write):
    path = write("a.csv", orders(kg=[1, 2, 3, 4], Etaz=[1, 4, 2, 1], Winda=["tak", "nie"] * 2))
    (said,) = read(path, capacity=9)[1]
    assert "ignores Etaz, Winda:" in said


def test_a_word_that_is_not_understood_is_named_unless_the_capacity_has_it_too(write):
    path = write("a.csv", orders(**{"Milk (litres)": [1, 2, 3, 4]}))
    instance, (said,) = read(path, capacity=9)
    assert instance.demands.tolist() == [0, 1, 2, 3, 4] and "'milk' is not understood" in said
    assert not read(path, capacity={"milk": 9})[1]


@pytest.mark.parametrize(
    ("columns", "fleet", "warning"),
    [
        ({"Weight": [3e5, 2e5, 4e5, 1e5]}, "2,700", "Weight is 250000 at the usual stop, but Capacity"),
        ({"Weight": [0.3, 0.2, 0.4, 0.1]}, "2,700", "Weight adds up to only 1, but Capacity"),
        ({"kg": [1] * 4, "From": [480] * 4, "To": [480.2] * 4}, "2,9", "usual window last 12 seconds"),
        ({"kg": [1] * 4, "Due (min)": [34140] * 4}, "2,9", "usual time 569 hours after midnight"),
        ({"kg": [1] * 4, "Service": [900] * 4}, "2,9", "service of 900 minutes.*if those are seconds"),
    ],
)
def test_a_reading_is_tested_against_the_rest(write, columns, fleet, warning):
    said = read(
        write("a.csv", orders(**columns)), fleet=write("f.csv", f"Count,Capacity\n{fleet}\n"), speed=40
    )[1]
    assert len(said) == 1 and re.search(warning, said[0])


def test_a_fleet_that_cannot_carry_a_tenth(write):
    rows = "".join(f"c{at},{at},1,5\n" for at in range(30))
    said = read(
        write("a.csv", f"id,x,y,kg\nDepot,0,0,\n{rows}"), fleet=write("f.csv", "Count,Capacity\n1,9\n")
    )[1]
    assert "kg adds up to 150, but Capacity to only 9" in said[0]


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        ("before 09:00", (0, 540)),
        ("by 2pm", (0, 840)),
        ("ab 13 Uhr", (780, math.inf)),
        ("no later than 10", (0, 600)),
        ("between 8 and 10:30", (480, 630)),
        ("de 8h à 12h", (480, 720)),
        ("2030-03-05 08:00-12:00", (480, 720)),
        ("2030-03-05T08:00:00-05:00/2030-03-05T15:00:00Z", (480, 600)),
    ],
)
def test_a_window_in_words_or_with_dates(write, cell, window):
    instance = read(write("a.csv", orders(kg=[1] * 4, Window=[cell] * 4)), capacity=9, speed=40)[0]
    assert tuple(instance.time_windows[1]) == window


@pytest.mark.parametrize(
    "days", [("03/04/2030", "04/04/2030"), ("4/3/2030", "4/4/2030"), ("3 Apr 2030", "4 Apr 2030")]
)
def test_dates_in_any_order_of_day_and_month(write, days):
    path = write("a.csv", orders(kg=[1] * 4, Latest=[f"{day} 10:00" for day in days * 2]))
    assert gc.read_instance(path, capacity=9, speed=40).time_windows[1:3, 1].tolist() == [600, 2040]


def test_times_in_utc_beside_local_ones_draw_a_warning(write):
    path = write("a.csv", orders(kg=[1] * 4, Latest=["2030-03-04T10:00:00Z"] * 4))
    (said,) = read(path, fleet=write("f.csv", "Capacity,Shift start\n9,07:00\n"), speed=40)[1]
    assert "Shift start: times without a time zone are taken to be in UTC+0" in said


def test_a_cell_may_have_its_own_unit(write):
    path = write("a.csv", orders(**{"Weight (kg)": ["500 g", "1.2 t", "3kg", 4]}))
    assert gc.read_instance(path, capacity=2000).demands.tolist() == [0, 0.5, 1200, 3, 4]


LINES = "Order no,Product,lat,lon,kg,Service\nDepot,,52,5,,\n"
LINES += "7,nails,52.1,5,{},10\n8,glue,52,5.1,2,5\n7,wire,52.1,5,4,10\n"


def test_the_lines_of_one_order_are_one_stop(write):
    instance = gc.read_instance(write("a.csv", LINES.format(3)), capacity=9, speed=40)
    assert (instance.ids, instance.demands.tolist()) == (("Depot", "7", "8"), [0, 7, 2])
    assert (instance.service_time[1], instance.details["Product"][1]) == (10, "nails; wire")
    assert "'7' has the same load on lines 3, 5" in read(write("a.csv", LINES.format(4)), capacity=9)[1][0]
    with pytest.raises(gc.InputError, match="line 5: duplicate id '7'"):
        gc.read_instance(write("a.csv", LINES.format(3).replace("4,10", "4,25")), capacity=9)


def test_a_pickup_and_a_delivery_of_one_order_draw_a_warning(write):
    columns = {"Order no": [7, 7, "", ""], "Type": ["pickup", *["delivery"] * 3], "kg": [3, 3, 1, 1]}
    path = write("a.csv", orders(**columns))
    assert "Order no is the same for a pickup and a delivery (lines 3 and 4)" in read(path, capacity=9)[1][0]
    assert gc.read_instance(path, capacity=9, columns={"pair": "Order no"}).shipments == (
        gc.Shipment(1, 2, 3),
    )


def test_hidden_and_struck_rows_are_left_out_with_a_warning(tmp_path, write):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    for row in [("id", "lat", "lon", "kg"), ("Depot", 52, 5), *((*place, 1) for place in PLACES)]:
        book.active.append(row)
    book.active.row_dimensions[4].hidden = True
    for cell in book.active[5]:
        cell.font = openpyxl.styles.Font(strike=True)
    book.save(path)
    instance, (said,) = read(path, capacity=9)
    assert instance.ids == ("Depot", "A", "D") and "2 hidden or struck-out rows (lines 4, 5)" in said
    assert (
        gc.read_instance(path, capacity=9, mapping=write("m.toml", 'hidden_rows = "keep"')).num_customers == 4
    )


def test_orders_are_joined_to_their_places(write):
    places = write(
        "places.csv", orders(Latest=["10:00", "11:00", "soon", "12:00"]).replace('"id"', '"Customer"')
    )

    def joined(*customers):
        rows = "".join(f"N{at},{name},{at}\n" for at, name in enumerate(customers, 1))
        return gc.read_instance(
            write("o.csv", f"Order,Customer,kg\n{rows}"), places=places, capacity=9, speed=40
        )

    instance = joined("B", "a", "B")
    assert instance.ids == ("Depot", "N1", "N2", "N3") and instance.time_windows[1:, 1].tolist() == [
        660,
        600,
        660,
    ]
    assert instance.coords.tolist() == [[52, 5], [52, 5.2], [52.1, 5.1], [52, 5.2]]
    with pytest.raises(gc.InputError, match=r"o.csv, line 4: Customer 'Z' is not in .*places.csv"):
        joined("A", "B", "Z")
    with pytest.raises(gc.InputError, match=r"o.csv, line 4, with .*places.csv, line 5: Latest 'soon'"):
        joined("A", "B", "C")


def test_a_column_of_yes_and_no_in_both_tables_is_a_skill(write):
    path = write("a.csv", orders(kg=[1] * 4, **{"Needs crane": ["yes", "no", "", "x"]}))
    fleet = write("f.csv", "name,capacity,Has crane,Excluded customers\nvan,9,no,B\nlorry,9,yes,\n")
    assert [one.serves and [*one.serves] for one in gc.read_instance(path, fleet=fleet).fleet] == [[3], None]


KM, SECONDS = [[0, 2.5], [3.0, 0]], [[0, 120], [180, 0]]
CELLS = [[(a, b, KM[a][b], SECONDS[a][b]) for b in range(2)] for a in range(2)]
ANSWERS = {
    "Google's routes": [
        {key: value for key, value in own.items() if value} | {"duration": f"{time}s"}
        for a, b, km, time in CELLS[1] + CELLS[0]
        for own in [{"originIndex": a, "destinationIndex": b, "distanceMeters": 1000 * km}]
    ],
    "Valhalla": {"sources_to_targets": {"distances": KM, "durations": SECONDS}, "units": "kilometers"},
    "Valhalla, verbose": {
        "sources_to_targets": [[{"distance": km, "time": time} for _, _, km, time in row] for row in CELLS]
    },
    "openrouteservice": {
        "distances": KM,
        "durations": SECONDS,
        "sources": [],
        "metadata": {"query": {"units": "km"}},
    },
}


@pytest.mark.parametrize("name", ANSWERS)
def test_the_matrices_of_routing_services(write, name):
    roads = write("roads.json", json.dumps(ANSWERS[name]))
    instance = gc.read_instance(
        write("a.csv", "id,kg\nDepot,0\nA,1\n"), capacity=1, matrix=roads, times=roads
    )
    assert (instance.distances.tolist(), instance.durations.tolist()) == (KM, [[0, 2], [3, 0]])
    assert instance.distance_unit == "km"


def test_osrms_small_negative_distances_are_zero(write):
    table = {"code": "Ok", "distances": [[0, 900, 900], [800, 0, -1.1], [800, 0, 0]]}
    files = {"path": write("a.csv", "id,kg\nDepot,0\nA,1\nB,1\n"), "capacity": 2}
    assert gc.read_instance(**files, matrix=write("t.json", json.dumps(table))).distances[1, 2] == 0
    with pytest.raises(gc.InputError, match=r"\[1, 2\] is negative"):
        gc.read_instance(**files, matrix=write("t.json", json.dumps(table).replace("-1.1", "-500")))


def test_a_detour_lengthens_every_straight_line(write):
    straight, longer = (
        gc.read_instance(write("a.csv", orders(kg=[1] * 4)), capacity=9, detour=own) for own in (None, 1.3)
    )
    assert longer.distance(0, range(5)) == pytest.approx(1.3 * straight.distance(0, range(5)))
    with pytest.raises(gc.InputError, match="from 1 to 10"):
        gc.read_instance(write("a.csv", orders(kg=[1] * 4)), capacity=9, detour=0.3)


def test_numbers_in_messages_have_their_units(write):
    instance = gc.read_instance(write("a.csv", orders(**{"Weight (kg)": [5] * 4})), capacity=9, max_length=20)
    load, length = gc.Solution.from_routes(instance, [[1, 2, 3, 4]]).violations
    assert "carries 20 kg, over the capacity of 9 kg" in load and re.search(r"\d km .*limit of 20 km", length)
    assert digest(instance) == digest(instance.replace(distance_unit=None))


FOREIGN = "Kod;Hely;Suly;Nap\nR;52.0 5.0;0;\nA;52.1 5.1;500;H\nB;52.0 5.2;700;K\nC;51.9 5.1;200;H\n"
MAPPING = '[list]\nKod = "id"\nHely = "position"\nSuly = { role = "demand", unit = "g" }\n'
MAPPING += 'Nap = { role = "ignore", keep = ["H"] }\n'


def test_a_mapping_gives_roles_units_and_filters(write):
    files = {"mapping": write("m.toml", MAPPING), "fleet": write("f.csv", "Count,Capacity (kg)\n1,2\n")}
    instance = gc.read_instance(write("a.csv", FOREIGN), **files)
    assert (instance.ids, instance.demands.tolist(), instance.capacity) == (
        ("R", "A", "C"),
        [0, 500, 200],
        2000,
    )
    with pytest.raises(gc.InputError, match=r"line 1: the columns differ .*'Tomeg' is new, 'Suly' is gone"):
        gc.read_instance(write("a.csv", FOREIGN.replace("Suly", "Tomeg")), **files)


def test_a_released_mapping_opens(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "examples" / "depots")
    stored, options = (
        Path(__file__).parents[1] / "stored" / "depots-v1.toml",
        {"fleet": "fleet.csv", "speed": 45},
    )
    assert digest(gc.read_instance("deliveries.csv", **options, mapping=stored)) == digest(
        gc.read_instance("deliveries.csv", **options)
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"demand"', '"mass"', "line 4: 'Suly' has the role 'mass'"),
        ('"g"', '"stone"', "line 4: 'Suly' has the unit 'stone'"),
        ("keep =", "only =", "line 5: 'Nap' has the key 'only'"),
        ('["H"]', '"H"', "line 5: .*a list in brackets"),
        ("[list]", "[orders]", "'orders' is not understood"),
        ("[list]", "version = 2\n[list]", "line 1: has version 2"),
        ('"id"', "id", "not a mapping in TOML.*line 2"),
        ('keep = ["H"]', 'keep = ["H"], skip = ["S"]', "a.csv, line 4: Nap 'K' is in neither keep nor skip"),
    ],
)
def test_faults_in_a_mapping(write, old, new, cause):
    with pytest.raises(gc.InputError, match=cause):
        gc.read_instance(
            write("a.csv", FOREIGN), mapping=write("m.toml", MAPPING.replace(old, new)), capacity=900
        )


def test_check_shows_the_reading_even_without_a_capacity_or_a_speed(cli, write):
    done = cli("check", write("a.csv", orders(**{"Weight (t)": [1, 2, 3, 4], "Window": ["before 9"] * 4})))
    rows = [line.split("  ") for line in re.sub(" {2,}", "  ", done.stdout).splitlines()]
    assert ["Weight (t)", "demand", "t", "4", "4 t"] in rows and [
        "Window",
        "window",
        "before 9",
        "00:00 to 09:00",
    ] in rows
    assert (
        "To deliver: 10 t" in done.stdout
        and "needs --capacity" in done.stderr
        and "needs --speed" in done.stderr
    )


def test_check_writes_a_mapping_to_correct_where_the_list_cannot_be_read(cli, write, tmp_path):
    done = cli("check", write("a.csv", FOREIGN), "-o", mapping := tmp_path / "m.toml", status=2)
    assert "no x and y" in done.stderr
    assert tomllib.loads(mapping.read_text())["list"] == {
        "Kod": "id",
        **dict.fromkeys(["Hely", "Suly", "Nap"], "ignore"),
    }


def test_the_template_is_solved_as_it_is_and_never_overwrites(cli, tmp_path):
    cli("template", path := tmp_path / "day.xlsx")
    done = cli("solve", path, *BRIEF)
    assert json.loads(done.stdout)["timetable"] and "Warning" not in done.stderr
    assert re.findall("not used for planning: ([^;]*)", done.stderr) == ["Address, Notes"]
    assert "already" in cli("template", path, status=2).stderr


def test_a_column_of_dates_alone_is_no_window(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    days = ((*place, 1, datetime(2030, 3, 4 + at % 2)) for at, place in enumerate(PLACES))
    for row in [("id", "lat", "lon", "kg", "Due date"), ("Depot", 52, 5), *days]:
        book.active.append(row)
    book.save(path)
    instance, (said,) = read(path, capacity=9, speed=40)
    assert instance.time_windows is None and "ignores Due date" in said

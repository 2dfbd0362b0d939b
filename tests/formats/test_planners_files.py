"""Lists, matrices and route sheets as planners keep them, each with its right value."""

import csv
import gzip
import io
import json
import pickle
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import gpu_cvrp as gc

NAMES, DEMANDS = ["Depot", *"ABCDEF"], [0, 4, 3, 5, 2, 4, 3]
XY = [(0, 0), (12, 5), (9, -14), (-20, 4), (-7, -11), (3, 22), (25, 18)]
DEGREES = [
    (60.17, 24.94),
    (60.3, 24.96),
    (60.18, 25.21),
    (60.29, 25.19),
    (60.16, 24.66),
    (60.28, 24.7),
    (60.05, 24.93),
]
ROADS = np.array(
    [
        [0, 17, 22, 27, 17, 29, 40],
        [20, 0, 25, 42, 32, 25, 24],
        [25, 28, 0, 44, 21, 47, 47],
        [30, 45, 47, 0, 26, 38, 61],
        [20, 35, 24, 29, 0, 45, 56],
        [32, 28, 50, 41, 48, 0, 29],
        [43, 27, 50, 64, 59, 32, 0],
    ]
)
ROWS, MIRRORED = ROADS.tolist(), np.tril(ROADS) + np.tril(ROADS).T


def table(*rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def listed(header, points=None, names=NAMES, more=()):
    return table(
        [header],
        *(
            [name, *(points[at] if points else ()), DEMANDS[at], *(own[at] for own in more)]
            for at, name in enumerate(names)
        ),
    )


def sided(labels, rows=ROWS):
    return [[label, *row] for label, row in zip(labels, rows, strict=True)]


ORDERS, PLANE = listed("id,demand"), listed("id,x,y,demand", XY)
PAIRS = [(NAMES[a], NAMES[b], ROWS[a][b]) for b in range(7) for a in range(7) if a != b]
BOTH = table(["", *NAMES], *sided(NAMES))


@pytest.fixture
def solved(cli, write):
    """The optimal cost, and what was said on standard error."""

    def run(orders, *options, matrix=None, name="orders.csv"):
        roads = [] if matrix is None else ["--matrix", write("m.csv", matrix)]
        capacity = (
            [] if {"--capacity", "--max-stops"} & {*options} or name.endswith("vrp") else ["--capacity", 10]
        )
        done = cli(
            "solve",
            write(name, orders),
            *capacity,
            *roads,
            *options,
            "--generations",
            6,
            "--backend",
            "cpu",
            "--json",
        )
        return round(json.loads(done.stdout)["cost"], 4), done.stderr

    return run


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(text.splitlines()):
            sheet.append([float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None for cell in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


SPARE = [[0, *range(40, 61, 3)], *([40 + 3 * at, *row] for at, row in enumerate(ROWS))]
LAYOUTS = {
    "both": BOTH,
    "a corner": table(["from/to", *NAMES], *sided(NAMES)),
    "no corner": table(NAMES, *sided(NAMES), mark="\t"),
    "no corner and a spare place": table(["Old", *NAMES], *sided(["Old", *NAMES], SPARE)),
    "top": table(NAMES, *ROWS),
    "side": table(*sided(NAMES)),
    "neither": table(*ROWS),
    "spaces": table(*ROWS, mark="   "),
    "a title": "Road distances\n\n" + BOTH,
    "an index before the labels": table(["", "name", *NAMES], *sided(range(7), sided(NAMES))),
    "another order and case": table(
        ["", *map(str.lower, NAMES[::-1])], *sided(NAMES, ROADS[:, ::-1].tolist())
    ),
    "row0 and col0": table(["", *(f"col{at}" for at in range(7))], *sided([f"row{at}" for at in range(7)])),
    "numbers on top": table(range(7), *ROWS),
    "numbers at the side": table(*sided(range(1, 8))),
    "numbers both ways": table(["", *range(1, 8)], *sided(range(1, 8))),
    "an empty diagonal": table(*([cell or "" for cell in row] for row in ROWS)),
    "decimal commas": table(*([f"{cell},0" for cell in row] for row in ROWS), mark=";"),
    "all in quotes": f'"{BOTH}"',
    "each line in quotes": "".join(f'"{line}"\n' for line in BOTH.splitlines()),
    "pairs": table(["from", "to", "distance"], *PAIRS),
    "pairs and times": table(
        ["Origin ID", "Destination ID", "Minutes", "Distance (km)"], *((a, b, 1, km) for a, b, km in PAIRS)
    ),
    "bare pairs": table(*PAIRS),
    "npy": npy(ROADS),
    "OSRM": json.dumps(
        {"code": "Ok", "durations": (ROADS * 9).tolist(), "distances": ROWS, "sources": [{"name": ""}] * 7}
    ),
    "JSON rows": json.dumps(ROWS),
    "JSON objects": json.dumps(
        {a: dict(zip(NAMES, row, strict=True)) for a, row in zip(NAMES, ROWS, strict=True)}
    ),
    "a workbook": workbook(Notes="made by,the office\non,Monday", Distances=BOTH),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")
def test_matrix_layouts(write, layout):
    instance = gc.read_instance(write("o.csv", ORDERS), capacity=10, matrix=write("roads", LAYOUTS[layout]))
    assert instance.distances.tolist() == ROWS


@pytest.mark.parametrize(
    "matrix",
    [
        table(["", *NAMES], *sided(NAMES, [row[: at + 1] + [""] * (6 - at) for at, row in enumerate(ROWS)])),
        table(["", *NAMES], *sided(NAMES, [row[:at] for at, row in enumerate(ROWS)])),
        table(*(row[: at + 1] for at, row in enumerate(ROWS))),
        table(*([""] * at + row[at:] for at, row in enumerate(MIRRORED.tolist()))),
        table(*(row[at:] for at, row in enumerate(MIRRORED.tolist()))),
        table(["from", "to", "km"], *((a, b, km) for a, b, km in PAIRS if NAMES.index(a) > NAMES.index(b))),
    ],
)
def test_a_triangle_holds_both_ways(write, matrix):
    assert np.array_equal(
        gc.read_instance(write("o.csv", ORDERS), capacity=10, matrix=write("m.csv", matrix)).distances,
        MIRRORED,
    )


def test_labels_are_found_in_any_column(solved, write):
    assert solved(listed("city,demand"), matrix=BOTH)[0] == 240
    assert solved(listed("id,demand", names=range(7)), matrix=LAYOUTS["numbers on top"])[0] == 240
    cost, said = solved("order_id,location,demand\n0,Depot,0\n1,A,4\n2,A,3\n3,B,5\n4,C,2\n", matrix=BOTH)
    assert cost == 133 and "matched to the list's location" in said and "Warning" not in said
    assert solved("customer,demand\nDepot,0\nA,4\nA,3\nB,5\nC,2\n", matrix=BOTH)[0] == 133
    assert (
        solved(
            book := workbook(Orders=ORDERS, Distances=BOTH), "--matrix", write("b.xlsx", book), name="b.xlsx"
        )[0]
        == 240
    )


def test_a_depot_that_only_the_matrix_has(solved):
    orders, matrix = ORDERS.replace("Depot,0\n", ""), BOTH.replace("Depot", "WH")
    assert solved(orders, "--depot", "WH", matrix=matrix)[0] == 240
    cost, said = solved(orders, matrix=matrix)
    assert cost == 240 and re.search("Warning.*'WH' is taken", said)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (table(*SPARE), "8 places and the list has 7"),
        (table(["", *range(6)], *sided(range(6), ROADS[:6, :6].tolist())), "lacks the id|6 places"),
        (BOTH.replace("F", "G"), "line 1: the matrix lacks the id 'F'"),
        (BOTH.replace(",44,", ",4x4,"), "line 4: the distance from B to C '4x4' is not a number"),
        (BOTH.replace(",44,", ",-44,"), "line 4: the distance from B to C is negative"),
        (BOTH[:-12], "cut off"),
        ('"' + BOTH, "line 1: a quote is opened here and never closed"),
        (table(["from", "to", "km"], *PAIRS, ("A", "B", 1)), "line 44: the distance from A to B differs"),
        (json.dumps({"code": "TooBig"}), "the error 'TooBig'"),
    ],
)
def test_a_matrix_is_never_shifted(write, matrix, message):
    with pytest.raises(gc.InputError, match=message):
        gc.read_instance(write("o.csv", ORDERS), capacity=10, matrix=write("m.csv", matrix))


@pytest.mark.parametrize(
    ("matrix", "cost", "warning"),
    [
        (BOTH.replace("25,24", "25,null"), 240, "line 3: one road is missing.*from A to F"),
        (BOTH.replace("25,24", "25,"), 240, "line 3: one road is missing"),
        (
            table(["", *NAMES], *sided(NAMES, np.tril(ROADS).tolist())),
            255,
            "line 2: .*zeros between different places",
        ),
        (
            table(["", *NAMES], *sided(NAMES, (0 * ROADS).tolist())),
            0,
            "line 2: the distance is zero between different places",
        ),
        (BOTH.replace("F,43,27", "F,43,0"), 220, "line 8: .*zero between different places: from F to A"),
        (LAYOUTS["row0 and col0"], 240, "read in the list's order"),
    ],
)
def test_doubts_about_a_matrix(solved, matrix, cost, warning):
    found, said = solved(ORDERS, matrix=matrix)
    assert found == cost and re.search(f"Warning: .*{warning}", said)


@pytest.mark.parametrize(
    "header", ["demand_kg,demand_m3", "TOTAL_WEIGHT_KG,TOTAL_VOLUME_M3", "Weight (kg),orderVolume"]
)
def test_a_second_load(solved, cli, write, header):
    orders = listed(f"id,x,y,{header}", XY, more=[[0, 3, 3, 1, 1, 3, 3]])
    assert (
        solved(orders, "--capacity", "10,4")[0]
        == solved(orders, "--capacity", "volume=4,weight=10")[0]
        == 205.3781
    )
    said = cli(
        "solve", write("a.csv", orders), "--capacity", 10, "--generations", 1, status=2 * ("TOTAL" in header)
    ).stderr
    assert re.search(f"(Warning|Error): .*{header.split(',')[1]}", said)


@pytest.mark.parametrize(
    "orders",
    [
        listed("id,shop_latitude,shop_longitude,demand", DEGREES),
        listed("Ref,GPS Lat,GPS Lng,Order Qty", DEGREES),
        listed("id,Coordinates,demand", [(f'"{a}, {b}"',) for a, b in DEGREES]),
        listed("id,geometry,demand", [(f"POINT ({b} {a})",) for a, b in DEGREES]),
        listed(
            "id,dest_lat,dest_lon,demand,origin_lat,origin_lon", DEGREES, more=[[60.17] * 7, [24.94] * 7]
        ).replace("Depot,60.17,24.94,0,60.17,24.94\n", ""),
    ],
)
def test_coordinates_by_their_words(solved, orders):
    assert solved(orders)[0] == 131.2140
    assert solved(orders, "--max-length", 40)[0] == 191.1745


def test_rival_columns_are_ambiguous(write):
    orders = listed(
        "id,pickup_lat,pickup_lon,demand,drop_lat,drop_lon",
        DEGREES,
        more=list(zip(*DEGREES[::-1], strict=True)),
    )
    with pytest.raises(
        gc.InputError, match="ambiguous whether pickup_lat or drop_lat is the lat: name one as --column lat="
    ):
        gc.read_instance(write("a.csv", orders), capacity=10)


def test_the_reading_is_said(solved):
    more = [["08:00"] * 7, ["09:30"] * 7, ["Mon", "Tue"] * 4, ["555"] * 7]
    said = solved(listed("id,x,y,demand,hora_inicio,DELIVERY_END,DayOfWeek,phone", XY, more=more))[1]
    assert (
        "id = id, x = x, y = y, demand = demand; not used for planning: hora_inicio, DELIVERY_END, DayOfWeek, phone"
        in said
    )
    assert re.findall("Warning: .*ignores (.*): ", said) == ["hora_inicio, DELIVERY_END", "DayOfWeek"]
    assert "Warning" not in solved(PLANE)[1]


@pytest.mark.parametrize(
    ("orders", "options", "warning"),
    [
        (
            PLANE.replace("Depot,0,0,0\nA,12,5,4", "A,12,5,"),
            [],
            "line 2: 'A' is taken as the depot, since its demand is empty",
        ),
        (
            listed("id,lat,lon,demand", DEGREES).replace("Depot,60.17,24.94,0\n", ""),
            ["--depot", "24.940,60.170"],
            "--depot: the depot is far.*swapping them fits",
        ),
        (
            listed("id,lat,lon,demand", DEGREES).replace("60.29,25.19", "0,0"),
            [],
            "line 5: 'C' is far.*coordinates missing",
        ),
        (
            listed("id,X,Y,demand", [point[::-1] for point in DEGREES]),
            [],
            "line 1: X and Y look like degrees.*--column lon=X --column lat=Y",
        ),
        (
            listed("id,lat,lon,demand", [(b - 99, a - 56) for a, b in DEGREES]),
            [],
            "near a pole; are latitude and longitude swapped",
        ),
    ],
)
def test_doubts_about_places(solved, orders, options, warning):
    assert re.search(f"Warning: .*{warning}", solved(orders, *options)[1])


def test_degrees_as_x_and_y_once_they_are_named(solved):
    cost, said = solved(
        listed("id,X,Y,demand", [point[::-1] for point in DEGREES]), "--column", "lon=X", "--column", "lat=Y"
    )
    assert cost == 131.2140 and "Warning" not in said


def test_several_depots_by_name(write):
    path = write(
        "a.csv",
        PLANE.replace("Depot,0,0,0", "depot1,0,0,0\ndepot2,40,40,0\ndepot3,-40,30,0")
        + "Home Depot 7,1,1,1\n",
    )
    assert gc.read_instance(path, capacity=10).depots == 3
    assert gc.read_instance(path, capacity=10, depot="depot3").ids == ("depot3", *"ABCDEF", "Home Depot 7")
    assert (
        gc.read_instance(write("b.csv", PLANE + "Depot (end),0,0,0\n"), capacity=10, vehicles=3).depots == 1
    )


def test_stops_without_demands(solved):
    assert solved(table(["id", "x", "y"], *sided(NAMES, XY)), "--max-stops", 3)[0] == 149.1167


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("totals.csv", PLANE + "Total,22,24,21\n"),
        ("sum.csv", PLANE + ",,,21\n"),
        ("subtotal.csv", PLANE.replace("C,", "Subtotal,,,7\nC,")),
        ("units.csv", PLANE.replace("demand\n", "demand\n,km,km,kg\n").replace("5,4\n", "5,4 kg\n")),
        ("wide.csv", PLANE.replace("12,5", "\uff11\uff12,\uff15")),
        (
            "book.xlsx",
            workbook(**{"Read me": "Exported from the office\nExported on Monday", "Sheet2": PLANE}),
        ),
        ("orders.txt", PLANE),
        ("orders.vrp.csv", workbook(Orders=PLANE)),
        ("orders", PLANE.replace(",", " ")),
        (
            "orlib.csv",
            table(
                [6, 10, 999999, 0],
                XY[0],
                *((*point, q) for point, q in zip(XY[1:], DEMANDS[1:], strict=True)),
                mark=" ",
            ),
        ),
    ],
)
def test_ordinary_forms(solved, name, content):
    assert solved(content, name=name)[0] == 174.5378


def test_a_customer_called_total_is_served(write):
    assert gc.read_instance(write("a.csv", PLANE + "Total,5,5,2\n"), capacity=10).ids[-1] == "Total"


def vrplib_text(kind, points, keys=""):
    sections = table(
        ["NODE_COORD_SECTION"],
        *sided(range(1, 8), points),
        ["DEMAND_SECTION"],
        *enumerate(DEMANDS, 1),
        mark=" ",
    )
    return f"DIMENSION : 7\nEDGE_WEIGHT_TYPE : {kind}\nCAPACITY : 10\n{keys}\n{sections}EOF\n"


def test_vrplib_dialects(solved):
    assert solved(vrplib_text("FLOOR_2D", XY), name="a.vrp")[0] == 171
    assert solved(vrplib_text("EXACT_2D", XY, "VEHICLES_MAX_DISTANCE : 64"), name="a.csv")[0] == 193.1684
    matrix = "EDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n" + table(*ROWS, mark=" ")
    assert (
        solved(vrplib_text("EXPLICIT", [(*point, "OLD TOWN") for point in DEGREES], matrix), name="a.vrp")[0]
        == 240
    )
    small = vrplib_text(
        "EUC_2D", [(0, 0), (1.4, 0.2), (1.3, 1.1), (-0.4, 1.4), (-1.4, 0.3), (0.2, -1.45), (2.4, 0.4)]
    )
    cost, said = solved(small, name="a.vrp")
    assert cost == 10 and re.search("line 2: rounding .* distorts these edges .*--rounding none", said)
    assert solved(small, "--rounding", "none", name="a.vrp")[0] == 12.7427


def zipped(member):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(member, "")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<instance><network><nodes/></network></instance>', "VRP-REP"),
        ('{"type": "FeatureCollection"}', "GeoJSON"),
        ("Route #1: 1 2\n", "a plan"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (pickle.dumps([1]), "pickle"),
        (gzip.compress(b"id", mtime=0), "gzip"),
        (zipped("content.xml"), "OpenDocument"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 14 else "",
)
def test_other_formats_are_refused_by_name(write, content, name):
    with pytest.raises(gc.InputError, match=f"orders.csv: is .*{name}.*which is not read"):
        gc.read_instance(write("orders.csv", content), capacity=1)


@pytest.mark.parametrize(
    "header", ["route,stop_sequence,id", "route_number,stop_sequence,order_id", "Truck No.,Visit order,Shop"]
)
def test_a_planners_sheet_by_its_words(write, header):
    instance = gc.read_instance(write("o.csv", PLANE), capacity=12)
    plan = write("plan.txt", f"{header}\n1,3,A\n2,1,B\n2,3,C\n2,2,D\n1,1,E\n1,2,F\n")
    assert gc.read_solution(plan, instance).cost == pytest.approx(149.1167, abs=1e-4)


@pytest.mark.parametrize("names", [NAMES, [0, 2, 1, 3, 4, 5, 6]])
def test_a_released_sheet_of_a_list_whose_ids_were_not_found(write, names):
    instance = gc.read_instance(write("o.csv", listed("Site ref,x,y,demand", XY, names)), capacity=10)
    sheet = "route,stop,id,demand,load,distance\n1,0,0,0,0,0\n1,1,1,4,4,13\n1,2,0,0,4,26\n"
    assert gc.read_solution(write("plan.csv", sheet), instance).routes == [[1]]


def test_the_sheet_and_the_workbook_for_a_driver(write, tmp_path):
    more = [[0, 0.1, 0.2, 1, 1, 1, 1], ["", "=HYPERLINK(1)", *"bcdef"], ["", "+358 40 1", "0401", *"1234"]]
    instance = gc.read_instance(
        write("o.csv", listed("id,lat,lon,Weight,Volume,Address,Phone", DEGREES, more=more)), capacity=[20, 4]
    )
    plan = gc.Solution.from_routes(instance, [[1, 2], [3, 4, 5, 6]])
    for suffix in ("csv", "xlsx"):
        gc.write_solution(tmp_path / f"plan.{suffix}", instance, plan)
        assert gc.read_solution(tmp_path / f"plan.{suffix}", instance).routes == plan.routes
    assert (tmp_path / "plan.csv").read_text().splitlines()[:4] == [
        "route,stop,id,Weight,Volume,Weight so far,Volume so far,distance (km),lat,lon,Address,Phone",
        "1,0,Depot,0,0,0,0,0,60.17,24.94,,",
        "1,1,A,4,0.1,4,0.1,14.5,60.3,24.96,'=HYPERLINK(1),'+358 40 1",
        "1,2,B,3,0.2,7,0.3,33.7,60.18,25.21,b,'0401",
    ]
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.active.title == "Summary" and book.active["A1"].value.startswith("o: 2 routes, 6 stops, cost")
    assert [cell.value for cell in book.active[4]][:6] == pytest.approx([1, 2, 7, 0.35, 0.3, 0.075])
    assert book.active["D4"].number_format == "0%"
    assert [page.id for page in book["Routes"].row_breaks.brk] == [5]
    assert book["Routes"].print_title_rows == "$1:$1"
    assert (book["Routes"]["K3"].data_type, book["Routes"]["L4"].value) == ("s", "0401")


def test_a_released_workbook_reads_back():
    plan = gc.read_solution(
        Path(__file__).parents[1] / "stored" / "example-v1.xlsx", gc.read_instance("example")
    )
    assert plan.feasible and plan.cost == pytest.approx(146.87)


def test_one_route_is_no_plural(cli, write):
    orders = write("o.csv", "id,x,y,demand\nDepot,0,0,0\nA,1,1,1\n")
    done = cli("solve", orders, "--capacity", 1, "--generations", 1, "-o", plan := orders.with_name("p.sol"))
    said = done.stderr + cli("evaluate", orders, plan, "--capacity", 1).stdout
    assert "1 route by" in said and "1 generation," in said and "1 route, feasible" in said

import re

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import CASES, case

MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
LAYOUTS = {
    "FULL_MATRIX": "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0",
    "UPPER_ROW": "1 2 3 4 5 6",
    "LOWER_ROW": "1 2 4 3 5 6",
    "UPPER_DIAG_ROW": "0 1 2 3 0 4 5 0 6 0",
    "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
    "UPPER_COL": "1 2 4 3 5 6",
    "LOWER_COL": "1 2 3 4 5 6",
    "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
    "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
}


def matrix_of(instance):
    nodes = np.arange(instance.num_customers + 1)
    return instance.distance(nodes[:, None], nodes).tolist()


def essence(instance):
    rules = instance.vehicles, instance.max_stops, instance.max_length, instance.service_time.tolist()
    return matrix_of(instance), instance.demands.tolist(), np.ravel(instance.capacity).tolist(), rules


def explicit(layout, numbers, depot=1):
    demands = "\n".join(f"{node} {0 if node == depot else node}" for node in range(1, 5))
    header = f"DIMENSION: 4\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}"
    return (
        f"{header}\nEDGE_WEIGHT_SECTION\n{numbers}\nDEMAND_SECTION\n{demands}\nDEPOT_SECTION\n{depot}\n-1\n"
    )


@pytest.mark.parametrize("width", [1, 4, 100])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_matrix_layouts_at_any_width(write, layout, width):
    numbers = LAYOUTS[layout].split()
    wrapped = "\n".join(" ".join(numbers[at : at + width]) for at in range(0, len(numbers), width))
    assert matrix_of(gc.read_instance(write("m.vrp", explicit(layout, wrapped)))) == MATRIX


def test_a_depot_that_is_not_node_1(write):
    instance = gc.read_instance(
        write("m.vrp", explicit("FULL_MATRIX", "0 1 2 3 4 0 5 6 7 8 0 9 10 11 12 0", depot=3))
    )
    assert (instance.ids, instance.demands.tolist()) == (("3", "1", "2", "4"), [0, 1, 2, 4])
    assert matrix_of(instance) == [[0, 7, 8, 9], [2, 0, 1, 3], [5, 4, 0, 6], [12, 10, 11, 0]]


@pytest.mark.parametrize(
    ("kind", "a", "b", "expected"),
    [
        ("EUC_2D", "0 0", "2.5 0", 3),
        ("CEIL_2D", "0 0", "3 4.01", 6),
        ("CEIL_2D", "0 0", "3 4", 5),
        ("FLOOR_2D", "0 0", "3 4.9", 5),
        ("EUC_3D", "0 0 0", "2 3 6.4", 7),
        ("MAN_2D", "0 0", "-1.3 2.3", 4),
        ("MAN_3D", "1 1 1", "2 3 4.5", 7),
        ("MAX_2D", "0 0", "1.4 -2.5", 3),
        ("MAX_3D", "0 0 0", "1 2 -7.2", 7),
        ("ATT", "6734 1453", "2233 10", 1495),  # the first edge of att48
        ("ATT", "0 0", "10 30", 10),
        ("GEO", "16.47 96.10", "16.47 94.44", 153),  # the first edge of burma14
        ("GEO", "38.24 20.42", "36.08 -5.21", 2314),  # nodes 1 and 11 of ulysses16
    ],
)
def test_distance_types(write, kind, a, b, expected):
    text = f"CAPACITY: 1\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 {a}\n2 {b}\nDEMAND_SECTION\n1 0\n2 1\nEOF"
    assert matrix_of(gc.read_instance(write("two.vrp", text))) == [[0, expected], [expected, 0]]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("1 0 0\n2 3 4\n", "2 3 4\n1 0 0\n").replace("3 5\n4 6\n", "4 6\n3 5\n"),
        lambda text: text.replace("CAPACITY : 10\n", "").replace("EOF", "CAPACITY : 10"),
        lambda text: text.replace("CAPACITY", "NODE_COORD_TYPE : TWOD_COORDS\nCAPACITY"),
        lambda text: text.replace("EOF\n", ""),
        lambda text: text.replace("DEPOT_SECTION\n1\n-1\n", ""),
        lambda text: text.lower().replace(" : ", ":").replace("section", "section :"),
        lambda text: text.replace(" ", "\t").replace("\n", " \r\n\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: f"COMMENT : café\n{text}".encode("cp1252"),
    ],
)
def test_untidy_files_mean_the_same(write, square, square_text, change):
    assert essence(gc.read_instance(write("untidy.vrp", change(square_text)))) == essence(square)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("TYPE : CVRP", "TYPE : CVRPTW", 21, "without TIME_WINDOW_SECTION"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9", 22, "is 5 but TIME_WINDOW_SECTION has 1 row"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9\n2 5 4\n3 0 9\n4 0 9\n5 0 9", 23, "closes at 4, before it opens"),
        ("EOF", "RELOAD_DEPOT_SECTION", 21, "reloads"),
        ("EOF", "VEHICLES_BREAK : 30", 21, "breaks"),
        ("EOF", "RELEASE_DATE_SECTION", 21, "release times"),
        ("EOF", "VEHICLES_DEPOT_SECTION\n1 2", 22, "node 2, which is no depot"),
        ("EOF", "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 9", 22, "node 9, which is no customer"),
        ("EOF", "PICKUP_AND_DELIVERY_SECTION", 21, "shipments"),
        ("EOF", "PICKUP_SECTION", 21, "pickups under this name"),
        ("EOF", "COLOUR_SECTION", 21, "could drop a constraint"),
        ("1\n-1", "1\n2\n-1", 14, "node 2 is a depot, so its demand"),
        ("1\n-1", "9\n-1", 19, "depot 9 is not a node"),
        ("1\n-1", "2\n-1", 14, "demand must be 0"),
        ("3 3 -4", "3 nan -4", 9, "'nan' is not a number"),
        ("3 3 -4", "3 inf -4", 9, "too large"),
        ("3 3 -4", "3 3,5 -4", 9, "with a point"),
        ("3 5\n", "3 -5\n", 15, "'-5' is negative"),
        ("3 3 -4", "2 3 -4", 9, "duplicate node id 2"),
        ("5 3\n", "6 3\n", 11, "node 5 is in NODE_COORD_SECTION but not"),
        ("DIMENSION : 5", "DIMENSION : 6", 11, "is 6 but NODE_COORD_SECTION has 5 rows"),
        ("DIMENSION : 5", "DIMENSION : 2000000000", 3, "past the limit of 32,000"),
        ("EUC_2D", "XRAY1", 4, "not supported"),
        (
            "EUC_2D\nCAPACITY : 10\nNODE_COORD_SECTION\n1 0 0",
            "GEO\nCAPACITY : 10\nNODE_COORD_SECTION\n1 91 0",
            7,
            "past 90",
        ),
        ("CAPACITY : 10", "CAPACITY : ten", 5, "not a number"),
        ("CAPACITY : 10\n", "", 20, "CAPACITY"),
    ],
)
def test_refusals_name_file_line_and_cause(write, square_text, cli, old, new, line, cause):
    path = write("bad.vrp", square_text.replace(old, new))
    assert re.fullmatch(
        rf"Error: {re.escape(str(path))}, line {line}: .*{cause}.*\n", cli("solve", path, status=2).stderr
    )


def test_a_file_cut_anywhere_is_refused_or_still_whole(write, square, square_text):
    for end in range(len(square_text)):
        try:
            assert essence(gc.read_instance(write("cut.vrp", square_text[:end]))) == essence(square)
            assert end >= square_text.index("DEPOT_SECTION")
        except gc.InputError as error:
            assert re.search(r"cut\.vrp, line \d+: ", str(error))


def test_an_unknown_key_draws_a_warning(write, square_text):
    with pytest.warns(gc.CvrpWarning, match="line 1: the unknown key SPEED"):
        gc.read_instance(write("odd.vrp", "SPEED : 3\n" + square_text))


@pytest.mark.parametrize("name", [name for name in CASES if name != "no matrix"])
def test_written_instances_read_back(tmp_path, name):
    instance = case(name)
    instance = (
        instance.replace(service_time=np.arange(instance.num_customers + 1) / 8)
        if name == "ties"
        else instance
    )
    gc.write_instance(tmp_path / "out.vrp", instance)
    assert essence(gc.read_instance(tmp_path / "out.vrp")) == essence(instance)

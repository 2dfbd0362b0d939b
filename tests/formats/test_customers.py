import math
import re

import numpy as np
import openpyxl
import pytest

import gpu_cvrp as gc

CLEAN = "id,x,y,demand\nhub,0,0,0\nCafé,3.5,4,1200.5\n007,-3,4.25,2\n"


def essence(instance):
    return instance.ids, instance.coords.tolist(), instance.demands.tolist()


EXPECTED = ("hub", "Café", "007"), [[0, 0], [3.5, 4], [-3, 4.25]], [0, 1200.5, 2]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace("id,x,y,demand", "Customer ID , X (km),Y,DEMAND [kg]"),
        "Orders for Monday\n,,,\n\n" + CLEAN.replace("\n", "\r\n,,,\r\n"),
        "id,x,y,demand\nCafé,3.5,4,1200.5\nhub,0,0,\n007,-3,4.25,2",
        'demand,type,y,note,x,id\n1200.5,shop,4,"a, b",3.5,Café\n2,shop,4.25,,-3,007\n0,Depot,0,,0,hub\n',
    ],
)
def test_lists_as_people_save_them(write, content):
    instance = gc.read_instance(write("day.CSV", content), capacity=2000)
    assert essence(instance) == EXPECTED
    assert instance.distance(0, 1) == math.hypot(3.5, 4)


def test_a_legacy_code_page(write):
    with pytest.warns(gc.CvrpWarning, match="--encoding"):
        assert essence(gc.read_instance(write("day.csv", CLEAN.encode("cp1252")), capacity=2000)) == EXPECTED
    russian = write("day.csv", CLEAN.replace("Café", "Юг").encode("cp1251"))
    assert gc.read_instance(russian, capacity=2000, encoding="cp1251").ids[1] == "Юг"


@pytest.mark.parametrize(
    ("first", "second", "ids"),
    [
        ("Müller".encode(), "Café".encode("cp1252"), ["Müller", "Café"]),
        ("Юг".encode() + b"\xb0", "Öl".encode(), ["Юг°", "Öl"]),
        ("JOSÉ\u2019S".encode("cp1252"), "Crème brûlée".encode("cp1252"), ["JOSÉ\u2019S", "Crème brûlée"]),
    ],
    ids=["a row from another program", "a stray byte", "a legacy pair that looks like UTF-8"],
)
def test_mixed_encodings(write, first, second, ids):
    path = write("day.csv", b"id,x,y,demand\ndepot,0,0,0\n%b,1,1,1\n%b,2,2,1\n" % (first, second))
    with pytest.warns(gc.CvrpWarning, match="--encoding"):
        assert list(gc.read_instance(path, capacity=5).ids[1:]) == ids


def test_excel(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "day.xlsx"
    for row in [
        ["Orders"],
        [],
        ["ID", "X", "Y", "Qty"],
        ["hub", 0, 0],
        ["Café", 3.5, 4, 1200.5],
        [7, "-3", 4.25, 2],
    ]:
        book.active.append(row)
    book.active["A6"].number_format = "000"
    book.save(path)
    assert essence(gc.read_instance(path, capacity=2000)) == EXPECTED
    book.copy_worksheet(book.active)
    book.save(path)
    with pytest.raises(gc.InputError, match="--sheet"):
        gc.read_instance(path, capacity=2000)
    assert essence(gc.read_instance(path, capacity=2000, sheet="Sheet")) == EXPECTED


def test_an_ambiguous_number_needs_the_option(write):
    path = write("day.csv", "id;x;y;demand\n0;0;0;0\na;1;2;1,250\n")
    with pytest.raises(gc.InputError, match=r"line 3: demand '1,250' could be 1250 or 1.25: pass --decimal"):
        gc.read_instance(path, capacity=2000)
    assert [gc.read_instance(path, capacity=2000, decimal=mark).demands[1] for mark in ".,"] == [1250, 1.25]


def test_great_circle_kilometres_and_every_way_to_give_the_depot(write):
    path = write("day.csv", "name,Longitude,Latitude,load\nA,90,0,1\nB,0,60,0\n")
    for depot in ("0,0", (0, 0), write("home.csv", "id,lat,lng\nA,0,0\n")):
        instance = gc.read_instance(path, capacity=1, depot=depot)
        assert instance.ids == ("depot", "A", "B")
        assert instance.distance(0, [1, 2]) == pytest.approx(np.radians([90, 60]) * 6371.0088)
    assert gc.read_instance(path, capacity=1, depot="B").ids == ("B", "A")


def test_mapped_columns_several_loads_and_route_rules(write, cli):
    path = write("day.csv", "Ref,E,N,Kilos,Cubes,Unload\nD,0,0,0,0,0\na,1,0,5,1,2\nb,2,0,1,5,3\n")
    names = ["id=Ref", "x=E", "y=N", "demand=Kilos", "demand=Cubes", "service=Unload"]
    options = ["solve", path, "--generations", 2, *(f"--column={name}" for name in names), "--capacity"]
    assert "Cost 4" in cli(*options, "6,6", "--max-length", 9).stdout
    for tighter in (["cubes=5,kilos=6"], ["6,6", "--max-stops", 1], ["6,6", "--max-length", 8.9]):
        assert "Cost 6" in cli(*options, *tighter).stdout
    assert "Kilos=NUMBER,Cubes=NUMBER" in cli(*options, 6, status=2).stderr


@pytest.mark.parametrize(
    "matrix", [",b,0,a,z\na,inf,2,,1\n0,4,0,1.5,1\nz,1,1,1,0\nb,0,6,5,1\n", "0,2,1e9\n1.5,0,4\n5,6,0\n"]
)
def test_a_road_matrix_labelled_or_in_the_order_of_the_list(write, matrix):
    path = write("day.csv", "id,type,weight\na,shop,1\n0,depot,0\nb,shop,1\n")
    instance = gc.read_instance(path, capacity=2, matrix=write("roads.csv", matrix))
    assert instance.distances.tolist() == [[0, 1.5, 4], [2, 0, math.inf], [6, 5, 0]]


def test_a_matrix_that_lacks_a_customer(write):
    with pytest.raises(gc.InputError, match=r"roads.csv, line 1: the matrix lacks the id '007'"):
        gc.read_instance(
            write("d.csv", CLEAN), capacity=2000, matrix=write("roads.csv", ",hub,Café\nhub,0,1\nCafé,1,0")
        )


def test_time_windows_draw_a_warning_that_names_them(write):
    path = write("day.csv", "id,x,y,demand,Ready Time,tw_end,Pickup\n0,0,0,0,0,9,0\n1,1,1,1,0,9,1\n")
    with pytest.warns(gc.CvrpWarning) as caught:
        gc.read_instance(path, capacity=1)
    assert ["Ready Time, tw_end" in str(one.message) for one in caught] == [True]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("1200.5", "NaN", 3, "'NaN' is not a number"),
        ("1200.5", "-1", 3, "demand -1 is negative"),
        ("1200.5", "", 3, "demand is empty"),
        ("1200.5", "1,5", 3, "5 cells but the header has 4"),
        ("007", "Café", 4, "duplicate id"),
        ("007,-3,4.25,2", "depot,1,1,2", 4, "its demand must be 0"),
        (",4.25,2\n", ",4.", 4, "cut off"),
        ("x,y,demand\nhub,0,0", "lat,lon,demand\nhub,90.5,0", 2, "latitude 90.5 is past 90"),
        ("hub,0,0,0\n", "", 1, "no row is the depot"),
        ("demand", "stuff", 1, "--column demand=HEADER"),
        ("x,y", "a,b", 1, "--column x=HEADER"),
    ],
)
def test_refusals_name_file_line_and_cause(write, cli, old, new, line, cause):
    path = write("bad.csv", CLEAN.replace(old, new))
    error = cli("solve", path, "--capacity", 2000, status=2).stderr
    assert re.fullmatch(rf"Error: {re.escape(str(path))}, line {line}: .*{cause}.*\n", error)

"""Real roads: from osrm-routed on loopback, and from a stand-in for a server that fails."""

import json
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.formats.roads import client
from gpu_cvrp.model.metrics import METRICS

pytestmark = pytest.mark.filterwarnings("error::gpu_cvrp.CvrpWarning")
ENGINE = Path(sys.prefix, "osrm", "osrm")  # where scripts/test puts it
TOWN = [(43.7310, 7.4164), (43.7393, 7.4277), (43.7347, 7.4206), (43.7450, 7.4310), (43.7370, 7.4170)]
BRIEF = "--generations", 3, "--backend", "cpu", "--json"
ONE_ROAD = {"code": "Ok", "distances": [[0, 9], [9, 0]], "durations": [[0, 60], [60, 0]], "sources": [{}, {}]}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(client, "PAUSES", (0, 0))


@pytest.fixture(scope="module")
def monaco(data, tmp_path_factory):
    """The address of a server that takes tables of 12 by 12."""
    if not ENGINE.is_dir():
        pytest.skip("OSRM's programs are not installed: scripts/test does that on Linux")
    folder, programs = tmp_path_factory.mktemp("monaco"), ENGINE / "bin"
    (folder / "monaco.osm.pbf").write_bytes((data / "rules" / "OSM" / "monaco.osm.pbf").read_bytes())
    extract = programs / "osrm-extract", "-p", ENGINE / "share" / "profiles" / "car.lua", "monaco.osm.pbf"
    for step in (extract, (programs / "osrm-contract", "monaco.osrm")):
        subprocess.run([*step, "-t", "1"], cwd=folder, check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = "-i", "127.0.0.1", "-p", str(port), "-t", "1", "--max-table-size", "12", "monaco.osrm"
    with subprocess.Popen([programs / "osrm-routed", *options], cwd=folder, stdout=subprocess.PIPE) as server:
        try:
            assert any(b"running and waiting" in line for line in server.stdout)
            threading.Thread(target=server.stdout.read, daemon=True).start()  # it logs each request
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@contextmanager
def stand_in(*answers):
    """A server that gives these (status, body) in turn, and the requests that it got. A status of 0 never answers."""
    asked, over = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answers[min(len(asked), len(answers) - 1)]
            asked.append(self.path)
            if not status:
                return over.wait(0.3)
            self.send_response(status)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        over.set()
        server.shutdown()


def listed(write, points):
    rows = (
        f"{f's{at}' if at else 'Depot'},{lat},{lon},{int(at > 0)}\n" for at, (lat, lon) in enumerate(points)
    )
    return write("orders.csv", "id,lat,lon,kg\n" + "".join(rows))


def own_answer(server, service, points, query):
    places = ";".join(f"{lon},{lat}" for lat, lon in points)
    return json.load(build_opener(ProxyHandler({})).open(f"{server}/{service}/v1/driving/{places}?{query}"))


def test_a_table_comes_in_pieces_that_fit_the_servers_limit(monaco, write):
    points = np.round(np.random.default_rng(0).uniform((43.734, 7.415), (43.739, 7.421), (30, 2)), 6)
    points[7] = points[3]
    instance = gc.read_instance(listed(write, points), capacity=9, osrm=monaco)
    some = np.array([0, 3, 7, 11, 18, 23, 29])
    table = own_answer(monaco, "table", points[some], "annotations=distance,duration")
    assert 1000 * instance.distances[np.ix_(some, some)] == pytest.approx(
        np.clip(table["distances"], 0, None)
    )
    assert 60 * instance.durations[np.ix_(some, some)] == pytest.approx(np.array(table["durations"]))
    assert instance.clock_times and instance.distance_unit == "km"
    by_speed = gc.read_instance(listed(write, points), capacity=9, osrm=f"{monaco}/table/v1/car", speed=30)
    assert by_speed.durations is None and np.array_equal(by_speed.distances, instance.distances)


def test_the_map_and_geojson_follow_the_roads(monaco, write, cli, tmp_path):
    files = listed(write, TOWN), "--capacity", 2, "--osrm", monaco
    done = cli(
        "solve",
        *files,
        *BRIEF,
        "-o",
        shapes := tmp_path / "plan.geojson",
        "-o",
        page := tmp_path / "plan.html",
    )
    lines = [
        one for one in json.loads(shapes.read_text())["features"] if one["geometry"]["type"] == "LineString"
    ]
    assert len(lines) == 2 and "Warning" not in done.stderr
    for line in lines:
        points = np.array(line["geometry"]["coordinates"])[:, ::-1]
        drawn = sum(METRICS["GREAT_CIRCLE"].measure(a, b) for a, b in pairwise(points))
        assert len(points) > 50 and drawn == pytest.approx(line["properties"]["distance"], rel=0.06)
        assert json.dumps(points[20, ::-1].tolist(), separators=(",", ":")) in page.read_text()
    assert (
        json.loads(cli("evaluate", *files, shapes, "--json").stdout)["cost"]
        == json.loads(done.stdout)["cost"]
    )


def test_a_stop_that_snaps_far_away_is_named(monaco, write):
    with pytest.warns(gc.CvrpWarning, match=r"line 7: 's5' is 1,\d\d\d m from the nearest road"):
        gc.read_instance(listed(write, [*TOWN, (43.7215, 7.4420)]), capacity=9, osrm=monaco)
    with pytest.raises(gc.InputError, match="latitude and longitude swapped"):
        gc.read_instance(listed(write, [point[::-1] for point in TOWN]), capacity=9, osrm=monaco)


def test_a_vroom_problem_without_matrices(monaco, write, cli):
    home, *stops = (point[::-1] for point in TOWN)
    jobs = [{"id": at, "location": point} for at, point in enumerate(stops, 1)]
    path = write("p.json", json.dumps({"vehicles": [{"id": 1, "start": home, "end": home}], "jobs": jobs}))
    plan = json.loads(cli("solve", path, "--osrm", monaco, *BRIEF).stdout)
    seconds = np.floor(np.array(own_answer(monaco, "table", TOWN, "annotations=duration")["durations"]) + 0.5)
    assert plan["cost"] == sum(seconds[leg] for leg in pairwise([0, *plan["routes"][0], 0]))
    assert "pass --osrm" in cli("solve", path, status=2).stderr


def test_a_busy_server_is_asked_again_and_its_answer_is_kept(write):
    with stand_in((503, ""), (429, ""), (200, ONE_ROAD)) as (address, asked):
        for _ in range(2):
            assert gc.read_instance(listed(write, TOWN[:2]), capacity=1, osrm=address).durations[0, 1] == 1
        assert len(asked) == 3
        next(client.cache_folder().iterdir()).write_text('{"code": "Ok", "dist')
        assert gc.read_instance(listed(write, TOWN[:2]), capacity=1, osrm=address).durations[0, 1] == 1
        assert len(asked) == 4


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((0, ""), "cannot be reached after 3 tries: .*timed out"),
        ((500, ""), "HTTP 500"),
        ((404, "<html>"), r"does not answer as an OSRM server does \(HTTP 404\)"),
        ((400, {"code": "NoSegment", "message": "No road"}), "refuses: NoSegment. No road"),
        ((400, {"code": "TooBig"}), "refuses: TooBig"),
        ((200, ONE_ROAD | {"distances": [[0]]}), "damaged"),
    ],
)
def test_a_server_that_fails_is_named_without_its_key(write, monkeypatch, answer, cause):
    monkeypatch.setattr(client, "TIMEOUT", 2 if answer[0] else 0.05)
    with (
        stand_in(answer) as (address, _),
        pytest.raises(gc.InputError, match=f"{address} .*{cause}") as caught,
    ):
        gc.read_instance(listed(write, TOWN[:2]), capacity=1, osrm=f"{address}?key=secret")
    assert "secret" not in str(caught.value)


def test_a_missing_road_is_said_and_a_missing_shape_costs_no_map(write, tmp_path):
    with stand_in((200, ONE_ROAD | {"distances": [[0, None], [9, 0]]}), (400, {"code": "NoRoute"})) as (
        address,
        _,
    ):
        with pytest.warns(gc.CvrpWarning, match="lacks 1 road"):
            instance = gc.read_instance(listed(write, TOWN[:2]), capacity=1, osrm=address)
        plan = gc.Solution.from_routes(instance, [[1]])
        with pytest.warns(gc.CvrpWarning, match="straight lines.*NoRoute"):
            gc.write_solution(tmp_path / "plan.geojson", instance, plan, osrm=address)
    assert not plan.feasible and gc.read_solution(tmp_path / "plan.geojson", instance).routes == [[1]]


@pytest.mark.parametrize(
    "address", ["localhost:5000", "file:///tmp", "http://me:word@127.0.0.1", "http://127.0.0.1:x"]
)
def test_only_a_web_address_is_taken(write, address):
    with pytest.raises(gc.InputError, match="must be an address such as"):
        gc.read_instance(listed(write, TOWN), capacity=1, osrm=address)

"""The map in a real browser. Its requests never leave the test: tiles are answered or refused here."""

import io
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.cli.view import open_server

api = pytest.importorskip("playwright.sync_api")
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(
    BROWSER is None, reason="the map is tested in Chromium, which is not installed"
)

HOSTILE = "</script><img src=x onerror=\"document.title='run'\"> {{data}} <!--"
TILES = "https://{s}.tiles.example/{z}/{x}/{y}.png?key=a&b=c"
ROUTE_COLOURS = (31, 119, 180), (232, 113, 10)


@pytest.fixture(scope="module")
def browser():
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=BROWSER, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )


@pytest.fixture
def opened(browser, tmp_path):
    """The page of an instance's plan, and its requests for tiles."""
    page, faults, asked = browser.new_page(viewport={"width": 1200, "height": 700}), [], []
    page.on("pageerror", faults.append)
    servers = []

    def open_plan(instance, online=False, tiles=None, viewed=False, routes=((1, 2), (3, 4))):
        from PIL import Image

        Image.new("RGB", (256, 256), (0, 255, 0)).save(tile := io.BytesIO(), "png")
        page.route(
            "https://**/*",
            lambda route: (
                asked.append(route.request),
                route.fulfill(body=tile.getvalue()) if online else route.abort(),
            ),
        )
        path, plan = tmp_path / "plan.html", gc.Solution.from_routes(instance, routes)
        gc.write_solution(path, instance, plan, tiles=None if viewed else tiles)
        if viewed:
            server, address = open_server(path, tiles, 0)
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            servers.append(server)
        page.goto(address if viewed else path.as_uri())
        return page, asked

    yield open_plan
    page.close()
    for server in servers:
        server.shutdown()
        server.server_close()
    assert not faults


def pixels(page, colour):
    """Where the map has a colour, once it has stopped moving."""
    from PIL import Image

    page.wait_for_timeout(600)
    picture = np.asarray(Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB"), int)
    return np.argwhere(np.abs(picture - colour).max(axis=2) < 12)


def test_routes_switch_and_the_map_pans_and_zooms_without_a_network(opened, square):
    page, asked = opened(square)
    assert page.locator("#routes tbody tr").all_inner_texts()[0].split() == ["1", "2", "9", "90%", "18"]
    before = pixels(page, ROUTE_COLOURS[0])
    assert len(before) > 50 and len(pixels(page, ROUTE_COLOURS[1])) > 50
    page.locator("#routes tbody input").nth(1).uncheck()
    assert len(pixels(page, ROUTE_COLOURS[1])) == 0
    page.locator(".leaflet-control-zoom-out").click()
    smaller = pixels(page, ROUTE_COLOURS[0])
    assert np.ptp(smaller[:, 0]) < 0.7 * np.ptp(before[:, 0])
    page.locator("#map").press("ArrowRight")
    assert pixels(page, ROUTE_COLOURS[0])[:, 1].mean() < smaller[:, 1].mean() - 40
    assert asked == []


def test_a_stop_shows_its_details_as_text(opened, square):
    page, _ = opened(
        square.replace(
            name=HOSTILE, ids=["D", HOSTILE, *"bcd"], details={HOSTILE: ["", "<b>Gate 2</b>", "", "", ""]}
        )
    )
    y, x = pixels(page, ROUTE_COLOURS[0])[20]
    page.mouse.click(float(x), float(y))
    shown = page.locator(".leaflet-popup-content").inner_text()
    assert shown.count(HOSTILE) == 2 and "<b>Gate 2</b>" in shown
    assert page.title().startswith(HOSTILE) and page.locator("img").count() == 0


@pytest.mark.parametrize("online", [True, False])
def test_a_street_map_lies_beneath_the_date_line(opened, square, online):
    coords = square.coords / 100 + [-17, 180] - [0, 360] * (square.coords[:, 1:] > 0)
    page, asked = opened(
        square.replace(coords=coords, metric="GREAT_CIRCLE", rounding="none"), online, viewed=True
    )
    assert np.ptp(pixels(page, ROUTE_COLOURS[1]), axis=0).max() > 300
    assert (len(pixels(page, (73, 252, 72))) > 100_000) == online
    assert asked and all(
        one.url.startswith("https://tile.openstreetmap.org/") and int(one.url.split("/")[3]) > 9
        for one in asked
    )
    assert asked[0].headers["referer"] == page.url.rpartition("/")[0] + "/"
    assert page.goto(page.url.rpartition("/")[0] + "/plan.html").status == 404


@pytest.mark.parametrize(("tiles", "viewed"), [(None, False), (TILES, False), (TILES, True)])
def test_a_file_has_streets_only_from_tiles_that_are_named(opened, square, tiles, viewed):
    page, asked = opened(
        square.replace(coords=square.coords / 100, metric="GREAT_CIRCLE"), True, tiles, viewed
    )
    assert (len(pixels(page, (73, 252, 72))) > 100_000) == bool(tiles) == bool(asked)
    assert ("gpu-cvrp view" in page.locator(".streets").inner_text()) == (tiles is None)
    assert all(".tiles.example/" in one.url and one.url.endswith("?key=a&b=c") for one in asked)


def test_view_refuses_other_pages_and_bad_tiles(cli, write):
    assert (
        "is not the page of a plan" in cli("view", write("a.html", "<html>"), "--no-browser", status=2).stderr
    )
    for tiles in ("https://tiles.example/{z}/{x}.png", "javascript://a/{z}{x}{y}", "https://a;b/{z}/{x}/{y}"):
        assert "tiles must be an address" in cli("view", "a.html", "--tiles", tiles, status=2).stderr


@pytest.mark.parametrize(
    ("width", "headers"),
    [(1400, ["Address", "arrival", "departure", "window"]), (390, ["Address", "arrival"])],
)
def test_times_and_addresses_fit_without_scrolling_sideways(opened, width, headers):
    folder = Path(__file__).parents[2] / "examples" / "depots"
    instance = gc.read_instance(folder / "deliveries.csv", fleet=folder / "fleet.csv", speed=45)
    page, _ = opened(instance, routes=[range(2, 9), range(9, 16)])
    page.set_viewport_size({"width": width, "height": 800})
    for header in headers:
        box = page.locator("#stops th").get_by_text(header, exact=True).bounding_box()
        assert box["x"] + box["width"] <= width
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_without_coordinates_the_tables_remain(opened, square):
    page, _ = opened(square.replace(coords=None, distances=1 - np.eye(5)))
    page.locator("#routes tbody tr").nth(1).click()
    assert page.locator("#map").is_hidden() and page.locator("#chosen").inner_text() == "Route 2"

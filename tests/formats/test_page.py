"""The map in a real browser. Its requests never leave the test: tiles are answered or refused here."""

import io
import shutil

import numpy as np
import pytest

import gpu_cvrp as gc

api = pytest.importorskip("playwright.sync_api")
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(
    BROWSER is None, reason="the map is tested in Chromium, which is not installed"
)

HOSTILE = "</script><img src=x onerror=\"document.title='run'\"> {{data}} <!--"
ROUTE_COLOURS = (31, 119, 180), (232, 113, 10)


@pytest.fixture(scope="module")
def browser():
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=BROWSER, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def opened(browser, tmp_path):
    """The page of an instance's plan, and the addresses that it asked for."""
    page, faults, asked = browser.new_page(viewport={"width": 1200, "height": 700}), [], []
    page.on("pageerror", faults.append)

    def open_plan(instance, online=False):
        from PIL import Image

        Image.new("RGB", (256, 256), (0, 255, 0)).save(tile := io.BytesIO(), "png")
        page.route(
            "http*://**/*",
            lambda route: (
                asked.append(route.request.url),
                route.fulfill(body=tile.getvalue()) if online else route.abort(),
            ),
        )
        gc.write_solution(
            tmp_path / "plan.html", instance, gc.Solution.from_routes(instance, [[1, 2], [3, 4]])
        )
        page.goto((tmp_path / "plan.html").as_uri())
        return page, asked

    yield open_plan
    page.close()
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
    page, asked = opened(square.replace(coords=coords, metric="GREAT_CIRCLE", rounding="none"), online)
    assert np.ptp(pixels(page, ROUTE_COLOURS[1]), axis=0).max() > 300
    assert (len(pixels(page, (73, 252, 72))) > 100_000) == online
    assert asked and all(
        address.startswith("https://tile.openstreetmap.org/") and int(address.split("/")[3]) > 9
        for address in asked
    )


def test_without_coordinates_the_tables_remain(opened, square):
    page, _ = opened(square.replace(coords=None, distances=1 - np.eye(5)))
    page.locator("#routes tbody tr").nth(1).click()
    assert page.locator("#map").is_hidden() and page.locator("#chosen").inner_text() == "Route 2"

"""Distances, travel times and the shapes of routes from an OSRM server."""

import re
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from ...errors import InputError, counted, warn
from ...model.metrics import Floats
from ...notices import progress, tell
from .answers import without_small_negatives
from .client import Refusal, ask, forget_old_answers, keep_answer, kept_answer

TABLE_SIDE = 100  # points: a server takes 100 x 100 unless it was started with another limit
ROUTE_POINTS = 100  # in one request for a shape
FAR_METRES, LOST_METRES = 300, 10_000  # from a point to the nearest road
MOST_NAMED = 5
DECIMALS = 6  # of a degree, as OSRM keeps them


class Server:
    """Its `address`, such as http://localhost:5000, may go on with /table/v1/PROFILE and with a query."""

    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(str(address))
            is_sound = (
                parts.scheme in ("http", "https")
                and parts.hostname
                and parts.port != 0
                and not parts.username
            )
        except ValueError:
            is_sound = False
        if not is_sound or not re.fullmatch("[!-~]+", str(address)):
            raise InputError(
                "the OSRM server must be an address such as http://localhost:5000, without a password"
            )
        service = re.search(r"/(?:table|route)/v1/([^/]+)", parts.path)
        self.name = f"the OSRM server at {parts.scheme}://{parts.netloc}"
        self._root = (
            f"{parts.scheme}://{parts.netloc}{parts.path[: service.start() if service else None].rstrip('/')}"
        )
        self._profile, self._query = service[1] if service else "driving", parts.query and f"&{parts.query}"

    def _request(self, service: str, points: Floats, query: str, read: Callable[[Any], Any]) -> Any:
        """`points` are latitudes and longitudes. Only an answer that can be `read` is kept."""
        places = ";".join(
            f"{(lon + 180) % 360 - 180:.{DECIMALS}f},{lat:.{DECIMALS}f}" for lat, lon in points.tolist()
        )
        address = (
            f"{self._root}/{service}/v1/{self._profile}/{places}?{query}&generate_hints=false{self._query}"
        )
        for is_fresh in (False, True):
            answer = ask(self.name, address) if is_fresh else kept_answer(address)
            try:
                found = read(answer)
            except (IndexError, KeyError, TypeError, ValueError):
                continue
            if is_fresh:
                keep_answer(address, answer)
            return found
        raise InputError(f"{self.name} has sent a {service} that is damaged, or lacks distances")

    def _block(self, points: Floats, rows: range, columns: range) -> tuple[Floats, Floats, Floats]:
        """Metres and seconds from some points to others, and how far each of the first lies from a road."""

        def read(answer: Any) -> tuple[Floats, Floats, Floats]:
            metres, seconds = (without_small_negatives(answer[key]) for key in ("distances", "durations"))
            away = np.array([source.get("distance", 0) for source in answer["sources"]], float)
            if not metres.shape == seconds.shape == (len(away), len(columns)) or len(away) != len(rows):
                raise ValueError(metres.shape)
            return metres, seconds, away

        ends = f"sources={_run(0, len(rows))}&destinations={_run(len(rows), len(columns))}"
        return self._request(
            "table", points[[*rows, *columns]], f"annotations=distance,duration&{ends}", read
        )

    def table(self, coords: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
        """Metres and seconds between latitudes and longitudes; inf where there is no road. `names` are for messages."""
        points, first, owners = np.unique(
            np.round(coords, DECIMALS), axis=0, return_index=True, return_inverse=True
        )
        count, side = len(points), TABLE_SIDE
        (metres, seconds), away = np.zeros((2, count, count)), np.zeros(count)
        forget_old_answers()
        while True:
            try:
                blocks = [range(at, min(at + side, count)) for at in range(0, count, side)]
                with progress(len(blocks) ** 2, "asking for roads") as advance:
                    for rows, columns in ((rows, columns) for rows in blocks for columns in blocks):
                        within = np.ix_(rows, columns)
                        metres[within], seconds[within], away[rows] = self._block(points, rows, columns)
                        advance(1)
                break
            except Refusal as refusal:
                if refusal.code != "TooBig" or side == 1:
                    raise
                side = min(side, count) // 2 or 1
        called = [names[at] for at in first]
        self._doubt_places(away, called)
        is_missing = ~((metres >= 0) & (seconds >= 0))
        metres[is_missing] = seconds[is_missing] = np.inf
        if is_missing.any():
            lonely = called[int((is_missing.sum(axis=0) + is_missing.sum(axis=1)).argmax())]
            warn(
                f"{lonely} is hardest to reach: {self.name} lacks {counted(int(is_missing.sum()), 'road')} in all"
            )
        tell("Roads", f"between {counted(count, 'place')}, from {self.name}")
        between = np.ix_(owners.ravel(), owners.ravel())
        return metres[between], seconds[between]

    def _doubt_places(self, away: Floats, names: Sequence[str]) -> None:
        if 2 * (away > LOST_METRES).sum() > len(away):
            raise InputError(
                f"{names[int(away.argmax())]} is {away.max() / 1000:,.0f} km from the nearest road "
                f"of {self.name}, and most places are as lost: are latitude and longitude swapped, "
                "or is its map of another region?"
            )
        far = [at for at in np.argsort(-away, kind="stable").tolist() if away[at] > FAR_METRES]
        for at in far[:MOST_NAMED]:
            length = f"{away[at]:,.0f} m" if away[at] < 2000 else f"{away[at] / 1000:,.1f} km"
            warn(
                f"{names[at]} is {length} from the nearest road, and is planned as if it were there; "
                "check its coordinates"
            )
        if len(far) > MOST_NAMED:
            others = "; ".join(names[at].rpartition(": ")[2] for at in far[MOST_NAMED : 10 * MOST_NAMED])
            warn(f"{len(far) - MOST_NAMED:,} more are over {FAR_METRES} m from a road, among them {others}")

    def legs(self, path: Floats) -> list[Floats]:
        """For each leg between these latitudes and longitudes, the points of its road as (longitude, latitude)."""

        def read(answer: Any) -> list[Floats]:
            route = answer["routes"][0]
            legs = [
                [point for step in leg["steps"] for point in step["geometry"]["coordinates"]]
                for leg in route["legs"]
            ]
            if len(legs) != len(part) - 1:
                raise ValueError(len(legs))
            return [_without_repeats(np.array(leg, float).reshape(len(leg), 2)) for leg in legs]

        found, query = [], "overview=false&steps=true&geometries=geojson&continue_straight=false"
        for at in range(0, len(path) - 1, ROUTE_POINTS - 1):
            part = path[at : at + ROUTE_POINTS]
            found += self._request("route", part, query, read)
        return found


def _run(first: int, count: int) -> str:
    return ";".join(map(str, range(first, first + count)))


def _without_repeats(points: Floats) -> Floats:
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]

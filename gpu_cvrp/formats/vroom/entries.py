"""The objects of a JSON file, each with its line, and checks on their values."""

import json
import math
from collections.abc import Collection
from json.decoder import JSONObject  # type: ignore[attr-defined]
from json.scanner import make_scanner, py_make_scanner  # type: ignore[attr-defined]
from typing import Any, NamedTuple

from ...errors import InputError, file_error
from ...model.values import MAX_MAGNITUDE
from ..files import PathLike, quoted
from ..plans.plan_json import load_json


class Entry(NamedTuple):
    path: PathLike
    text: str  # of the whole file
    trail: tuple[str | int, ...]  # the keys and indices that lead to it
    fields: dict[str, Any]

    @property
    def name(self) -> str:
        return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.trail).lstrip(".")

    def fail(self, cause: str) -> InputError:
        return file_error(
            self.path, _line_of(self.text, self.trail), f"{self.name}{': ' * bool(self.trail)}{cause}"
        )

    def require_keys(self, known: Collection[str], refused: dict[str, str] | None = None) -> None:
        """`refused` has the reason for each key that VROOM takes and we do not."""
        for key in self.fields:
            if key not in known:
                cause = (refused or {}).get(key, "ignoring it could drop a constraint")
                raise self.fail(f"the key {quoted(key)} is not supported: {cause}")

    def child(self, *keys: str | int) -> "Entry":
        value: Any = self.fields
        for key in keys:
            value = value[key] if isinstance(key, int) else value.get(key)
        if not isinstance(value, dict):
            raise self.fail(f"{keys[0]} must be {'a list of objects' if len(keys) > 1 else 'an object'}")
        return Entry(self.path, self.text, (*self.trail, *keys), value)

    def children(self, key: str) -> list["Entry"]:
        if not isinstance(self.fields.get(key, []), list):
            raise self.fail(f"{key} must be a list of objects")
        return [self.child(key, at) for at in range(len(self.fields.get(key, [])))]

    def number(self, key: str, usual: Any = None, is_whole: bool = False) -> Any:
        """At least 0. One without a `usual` value may not be left out, and with inf it is None if it is."""
        if key not in self.fields and usual is not None:
            return None if usual == math.inf else usual
        if key not in self.fields:
            raise self.fail(f"{key} is missing")
        value = self.fields[key]
        is_id = is_whole and type(value) is int and value >= 0
        if not is_id and (is_whole or not is_amount(value)):
            raise self.fail(
                f"{key} must be a {'whole ' * is_whole}number of at least 0, not {quoted(json.dumps(value))}"
            )
        return value

    def numbers(self, key: str) -> list[Any]:
        values = self.fields.get(key, [])
        if not isinstance(values, list) or not all(map(is_amount, values)):
            raise self.fail(f"{key} must be a list of numbers of at least 0")
        return values

    def windows(self, key: str) -> list[list[float]]:
        """Those of `time_windows`, or the one of `time_window`."""
        windows = (
            self.fields.get(key, [])
            if key.endswith("s")
            else [self.fields[key]]
            if key in self.fields
            else []
        )
        if not isinstance(windows, list) or not all(
            isinstance(own, list) and len(own) == 2 and all(map(is_amount, own)) and own[0] <= own[1]
            for own in windows
        ):
            raise self.fail(
                f"in {key}, a window must be [start, end] in seconds, and not end before it starts"
            )
        return windows

    def point(self, key: str) -> tuple[float, float] | None:
        """As (latitude, longitude)."""
        if (point := self.fields.get(key)) is None:
            return None
        if not (
            isinstance(point, list) and len(point) == 2 and all(type(own) in (int, float) for own in point)
        ):
            raise self.fail(f"{key} must be [longitude, latitude]")
        if not (abs(point[0]) <= 360 and abs(point[1]) <= 90):
            raise self.fail(f"{key} must be [longitude, latitude], and {point} is not on the globe")
        return point[1], point[0]


def is_amount(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= MAX_MAGNITUDE


def document(path: PathLike, text: str) -> Entry:
    if not isinstance(fields := load_json(path, text), dict):
        raise file_error(path, 1, "expected an object, as VROOM takes and gives")
    return Entry(path, text, (), fields)


def _line_of(text: str, trail: tuple[str | int, ...]) -> int:
    """The text is parsed again for this, by the slow parser that lets one see where each object starts."""
    decoder: Any = json.JSONDecoder()
    quick, starts = make_scanner(decoder), {}

    def parse_object(place: tuple[str, int], *others: Any) -> Any:
        found = JSONObject(place, *others)
        starts[id(found[0])] = place[1]
        return found

    def parse_array(place: tuple[str, int], scan: Any, slow: Any = decoder.parse_array) -> Any:
        has_objects = text[place[1] : place[1] + 200].lstrip().startswith("{")
        return slow(place, scan) if has_objects else quick(text, place[1] - 1)

    decoder.parse_object, decoder.parse_array = parse_object, parse_array
    decoder.scan_once = py_make_scanner(decoder)
    try:
        value = decoder.decode(text)
    except RecursionError:
        return 1
    for key in trail:
        value = value[key]
    return text.count("\n", 0, starts.get(id(value), 0)) + 1

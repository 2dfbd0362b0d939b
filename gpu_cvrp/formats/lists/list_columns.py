"""What the headers of a customer list mean."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells import Cell, Row, is_number, phrase, simplified, text_of, truth
from ..table import Table
from .clock import SECOND, ends_of, is_duration, is_moment, on_clock, periods_in
from .columns import Columns, Mapped, Role, is_amount

DEPOT = r"\b(depot|deposito|warehouse|hub|lager|gudang|entrepot|almacen)s?\b"
PLACE = (
    r"locat|place|site|city|town|address|node|point|station|stop|store|shop|"
    r"customer|client|zip|post|ort\b|matrix|index"
)
DIMENSIONS = {
    "weight": r"weight|\b(wt|kgs?|kilo\w*|lbs?|t|tonn?e?s?|gewicht|peso|poids|berat|mass|payload)\b",
    "volume": r"volum|\b(vol|m3|ft3|cbm|cube\w*|cubic|l|lit(re|er)s?)\b",
    "pallets": r"pall?et",
}
LOAD = "|".join(
    [
        *DIMENSIONS.values(),
        r"demand|quantit|\b(qty|loads?|units|box(es)?|cases|cartons?|crates?|parcels?|packages?|pieces|pcs|items|colli"
        r"|bedarf|menge|cantidad|permintaan)\b|需求|重量",
    ]
)
PICKUP = r"pick ?up|backhaul|collect|return"
# What a cell says of a row's goods.
PICKUP_WORDS = r"p|pu|pick ?ups?|collect(ions?)?|returns?|backhauls?|abholung|recogida|ramassage"
DELIVERY_WORDS = r"d|del|deliver(y|ies)?|drop( ?offs?)?|linehauls?|lieferung|zustellung|entrega|livraison"
RELEASE = r"releas|(goods|order|load) (ready|available)|(ready|available) at (the )?depot"
_NO_TIME = (
    r"\b(lat|latitud\w*|lo?ng?|longitud\w*|x|y|id|km|dist\w*|price|cost|amount|created|order(ed)?|zip|node|loc\w*|shift|break|lunch)\b|"
    + f"{PICKUP}|{RELEASE}"
)
START = r"ready|earliest|\b(open\w*|start\w*|begin\w*|from|after|inicio|desde|von|ab|debut|early|buka)\b|^tw (a|1|min)$"
END = r"latest|deadline|\b(due|clos\w*|ende?|finish|until|till|to|by|before|fin|hasta|bis|late|tutup)\b|^tw (b|2|max)$"
WINDOW = r"window|slot|\b(tw|hours|times?|zeitfenster|horario|ventana|creneau|period)\b"
SKILLS = r"skill|requir|\bneeds?\b|equipment|feature"
_PAIR = re.compile(r"(point\s*)?[(\[]?\s*([-+]?[0-9.]+)\s*[,;\s]\s*([-+]?[0-9.]+)\s*[)\]]?", re.IGNORECASE)


def _is_pair(cell: Cell) -> object:
    return _PAIR.fullmatch(text_of(cell))


SECOND_WINDOW = "window2", "opens2", "closes2"
ROLES = {
    "id": Role(
        "id customerid clientid custid custno customerno customernumber orderid orderno stopid storeid nodeid "
        "depotid customer client cliente kunde kundennummer pelanggan node locationid code no nr number order store "
        "name customername location",
        r"(\b(id|no|nr|num|number|code|ref|reference|name|nombre|nom|nama|label)|#)$|^(id|name|nombre|codigo)\b"
        r"|^(city|town|place|site|stop|shop|address|outlet|destination|point)$",
        r"phone|\btel\b|mobile|zip|post|house|street|contact|driver|vehicle|truck|route|product|item|sku|\bof\b|"
        + LOAD,
    ),
    "x": Role("x xcoord xcoordinate coordx posx easting east", r"\b(x|easting|xcoord\w*)\b", holds=is_amount),
    "y": Role(
        "y ycoord ycoordinate coordy posy northing north", r"\b(y|northing|ycoord\w*)\b", holds=is_amount
    ),
    "lat": Role(
        "lat latitude latitud breite breitengrad lintang",
        r"latitud|\b(lat|breitengrad|lintang|enlem)\b|широта|纬度|緯度",
        holds=is_amount,
    ),
    "lon": Role(
        "lon lng long longitude longitud laengengrad langengrad bujur",
        r"longitud|\b(lon|lng|long|lae?ngengrad|bujur|boylam)\b|долгота|经度|経度",
        holds=is_amount,
    ),
    "position": Role(
        words=r"coord|\b(gps|geo\w*|position|location|wkt|lat\w* ?lo?n\w*|lo?n\w* ?lat\w*)\b", holds=_is_pair
    ),
    "demand": Role(
        "demand demands quantity qty load units pallets weight volume kg m3 weightkg volumem3 demandkg "
        "demanda demande bedarf menge gewicht volumen peso poids permintaan",
        LOAD,
        r"price|cost|value|capacit|cumul|\b(per|max\w*|limit|time|min\w*|date|id|no|code|type|class|rate|pct|share|unit)\b|"
        + PICKUP,
        is_amount,
    ),
    "service": Role(
        "service servicetime serviceduration servicemin serviceminutes",
        r"servic|unload|dwell|handling|standzeit|\b(stop|visit|drop) (time|min)|\bduration\b",
        r"level|type|window|max|travel|driv|price|cost|fee|\bid\b|" + f"{START}|{END}",
        is_duration,
    ),
    "type": Role(
        "type kind role nodetype locationtype isdepot depot",
        r"\b(type|kind|category|tipo|typ)\b|^is (a )?depot",
        "vehicle|truck",
    ),
    "window": Role(words=WINDOW, unless=_NO_TIME, holds=lambda cell: ends_of(periods_in(cell)[0])),
    "opens": Role(words=START, unless=_NO_TIME, holds=is_moment),
    "closes": Role(words=END, unless=_NO_TIME, holds=is_moment),
    **{role: Role() for role in SECOND_WINDOW},  # see _find_second_window
    "release": Role(words=RELEASE, unless=r"date$|\b(id|no|number|by)\b", holds=is_moment),
    "pickup": Role(
        words=PICKUP,
        unless=r"price|cost|value|fee|time|window|\b(lat\w*|lo?ng?|longitud\w*|x|y|id|no|nr|code|zip|post\w*|min\w*|date|stop|node|index|rate|pct)\b|"
        + f"{START}|{END}|\\bfor\\b",
        holds=is_amount,
    ),
    "pair": Role(
        "pair pairid pairno", r"\b(pair\w*|shipment|request|consignment|transfer)\b", f"date|time|type|{LOAD}"
    ),
    "partner": Role(
        "partner",
        r"\b(deliver\w*|drop\w*( off)?|goes|ship|carry) to\b|(pick\w*( up)?|collect\w*) (from|for)\b"
        r"|\b(pair\w*|linked) (with|to)\b|^(pick ?up|delivery|drop ?off) (id|stop)$",
    ),
    "prize": Role(
        words=r"\bprizes?\b|(skip|drop|unserved|miss)\w* (penalty|cost)|penalty (if|for) (skip|drop|unserved|miss)",
        holds=is_amount,
    ),
    "vehicles": Role(
        words=(
            r"(allow|only|permit|eligib|requir).*(vehicle|truck)|"
            r"(vehicle|truck)(s$| (type|allow|only|permit|restrict))"
        )
    ),
    "skills": Role(words=SKILLS, unless="vehicle|truck|time|date|" + LOAD),
}
_ALIASES = {"latitude": "lat", "longitude": "lon", "load": "demand", "servicetime": "service"}
_KEYS = r"^(id|no|nr|number|code)$|order"  # ids under these headers never repeat


def dimension(words: str) -> str | None:
    return next((name for name, pattern in DIMENSIONS.items() if re.search(pattern, words)), None)


def _role(name: str) -> str:
    role = _ALIASES.get(simplified(name), simplified(name))
    if role not in ROLES:
        raise InputError(f"a column's role must be one of {', '.join(ROLES)}, not {name!r}")
    return role


class ListColumns(Columns):
    """`axes` are the two columns of coordinates, if there are any, with the latitude first."""

    def __init__(self, table: Table, mapped: Mapped | None = None) -> None:
        names = {_role(role): [own] if isinstance(own, str) else own for role, own in (mapped or {}).items()}
        super().__init__(table, ROLES, names)
        self.axes, self.geographic = self._find_axes()
        certain, loads = self.certain["demand"], self.candidates("demand")
        self.loads = certain if "demand" in self.mapped else sorted(loads)
        self.has_only_pickups = not self.loads and bool(self.candidates("pickup"))
        self.loads = self.loads or sorted(self.candidates("pickup"))
        self._find_second_window()
        numeric = [*self.axes, *self.loads, *self.candidates("pickup"), *self.candidates("service")]
        degrees = [row.cell(column) for row in self.rows for column in self.axes] if self.geographic else []
        table.learn_decimal((row.cell(column) for row in self.rows for column in numeric), degrees)
        self.drop_totals([*self.axes, *self.loads], self.axes)
        self.id = self._find_id()
        self._marks = self._find_marks()

    def _find_second_window(self) -> None:
        """Of the columns for a window, those whose header marks them as the second, if another is not so marked."""
        for second in (role for role in SECOND_WINDOW if role not in self.mapped):
            columns = self.likely[second.removesuffix("2")]
            marked = [at for at in columns if re.search(SECOND, self.words[at]) and self.words[at] != "tw 2"]
            is_paired = any(
                self.candidates(role) != marked and self.candidates(role) for role in ("window", second[:-1])
            )
            if marked and is_paired:
                self.likely[second], columns[:] = marked, [at for at in columns if at not in marked]

    def _find_axes(self) -> tuple[list[int], bool]:
        pairs = [("lat", "lon"), ("x", "y")][:: -1 if {"x", "y"} & self.mapped.keys() else 1]
        for source in (self.mapped, self.certain, self.likely):
            for pair in pairs:
                if any(source.get(role) for role in pair) and all(map(self.candidates, pair)):
                    return [self.take(role) or 0 for role in pair], pair[0] == "lat"
        return ([], False) if (column := self.take("position")) is None else self._split(column)

    def _split(self, column: int) -> tuple[list[int], bool]:
        """Make two columns of one that holds pairs."""
        width, words = len(self.names), self.words[column]
        for at, row in enumerate(self.rows):
            if not (pair := _PAIR.fullmatch(row.text(column))) and row.cell(column) != "":
                raise self.table.fail(
                    row.line, f"{self.names[column]} {row.text(column)!r} is not a pair of coordinates"
                )
            is_turned = pair and (pair[1] or re.search(r"lo?n\w* ?lat", words))
            cells: list[Cell] = (
                ["", ""] if not pair else [pair[3], pair[2]] if is_turned else [pair[2], pair[3]]
            )
            self.rows[at] = Row(row.line, [*map(row.cell, range(width)), *cells])
        geographic = not re.search(r"\bx ?y\b", words)
        self.names += ["its latitude", "its longitude"] if geographic else ["its x", "its y"]
        self.words += ["", ""]
        self.used |= dict(zip((width, width + 1), ("lat", "lon") if geographic else ("x", "y"), strict=True))
        return [width, width + 1], geographic

    def _find_id(self) -> int | None:
        """The best column that tells the rows apart. One that only words suggest has to."""
        found = self.candidates("id")
        distinct = [at for at in found if len({*self.texts(at)}) == len(self.rows)]
        filled = [at for at in distinct if at in self.certain["id"] or self.texts(at).count("") == 0]
        first = found[:1] if self.certain["id"] else []
        column = next(
            iter(
                first if first and self.is_key(first[0]) and self.words[first[0]] == "id" else filled or first
            ),
            None,
        )
        if column is not None:
            self.used[column] = "id"
        return column

    def is_key(self, column: int) -> bool:
        return bool(re.search(_KEYS, self.words[column]))

    def _find_marks(self) -> list[int]:
        found = [at for at in self.candidates("type") if any(self._marks_depot(row, at) for row in self.rows)]
        self.used |= dict.fromkeys(found[:1], "type")
        return found[:1]

    def _marks_depot(self, row: Row, column: int) -> bool:
        is_flag = "depot" in self.words[column] and truth(row.cell(column))
        words = phrase(row.text(column))
        return bool(
            is_flag or re.fullmatch(DEPOT, words) or (re.search(DEPOT, words) and self.is_unloaded(row))
        )

    def is_unloaded(self, row: Row) -> bool:
        return not any(
            re.search(r"[^\W0\uff10]", re.sub(r"(?<=\d)\s*[a-z]+3?$", "", row.text(column)))
            for column in (*self.loads, *self.candidates("pickup"))
        )

    def is_depot(self, row: Row) -> bool:
        """By its type, or by its name: "Depot 2" is one, unless it has a demand."""
        if any(self._marks_depot(row, column) for column in self._marks):
            return True
        names = [
            phrase(row.text(column)) for column in self.candidates("id") if not is_number(row.cell(column))
        ]
        if self.id is not None and re.fullmatch(DEPOT, phrase(row.text(self.id))):
            return True
        named = (
            re.search
            if self.loads and not self._marks
            else lambda pattern, name: re.fullmatch(rf"{pattern}( \w{{1,2}})?", name)
        )
        return any(named(DEPOT, name) for name in names) and self.is_unloaded(row)

    def position(self, row: Row) -> list[float]:
        position = [self.amount(row, column, signed=True) for column in self.axes]
        if self.geographic and (cause := off_the_globe(position)):
            raise self.table.fail(row.line, cause)
        return position

    def match_loads(self, names: Sequence[str]) -> list[int] | None:
        """A load column for each name: by its header, by a word of it, or by what it measures."""

        def matches(name: str) -> list[int]:
            words = {*phrase(name).split()} - {"capacity", "max", "total", "demand"} or {
                *phrase(name).split()
            }
            tests = (
                lambda at: phrase(name) == self.words[at],
                lambda at: simplified(name) == simplified(self.names[at]),
                lambda at: words & {*self.words[at].split()},
                lambda at: dimension(phrase(name)) and dimension(phrase(name)) == dimension(self.words[at]),
            )
            return next((found for test in tests if len(found := list(filter(test, self.loads))) == 1), [])

        found = [column for name in names for column in matches(name)]
        return found if len({*found}) == len(names) else None

    def take_loads(self, capacity: Any) -> list[float]:
        """Keep the load columns that have a capacity, and return those capacities."""
        chosen: list[int] | None = None
        if isinstance(capacity, Mapping):
            chosen, capacity = self.match_loads(list(capacity)), list(capacity.values())
        elif capacity is not None:
            chosen = self.loads_for(np.size(capacity))
        if chosen is None:
            names = [self.names[column] for column in self.loads]
            example = ",".join(f"{name}=NUMBER" for name in names) if len(names) > 1 else "NUMBER"
            cause = f"a capacity is needed for {' and '.join(names)}: pass --capacity {example}, or --fleet"
            raise self.table.fail(self.header.line, cause)
        order = sorted(range(len(chosen)), key=lambda at: self.loads.index(chosen[at]))
        self.loads = [chosen[at] for at in order]
        self.used |= dict.fromkeys(self.loads, "demand")
        return [np.ravel(capacity)[at] for at in order]

    def loads_for(self, count: int) -> list[int] | None:
        """All, or those whose headers leave no doubt, if they are so many."""
        certain = [column for column in self.loads if column in self.certain["demand"]]
        return next((own for own in (self.loads, certain) if len(own) == count), None)

    def explain(self, has_times: bool) -> None:
        def is_time(column: int) -> object:
            is_worded = re.search(f"{START}|{END}|window|slot|^tw\\b", self.words[column]) and not re.search(
                _NO_TIME, self.words[column]
            )
            return self.holds(
                column, lambda cell: on_clock(cell) or (is_worded and (is_moment(cell) or ends_of(cell)))
            ) or (column in self.candidates("window") or re.search("window|zeitfenster", self.words[column]))

        def varying(pattern: str) -> Any:
            return lambda column: self.worded(pattern)(column) and self.varies(column)

        self.report(
            {
                "name a window as --column opens=HEADER and closes=HEADER, or window=HEADER"
                if has_times
                else "time windows take effect only with --speed or --times": is_time,
                "a pickup needs a load that it measures, and a shipment a row for each of its stops": self.worded(
                    PICKUP
                ),
                "if it is a load, give it a capacity too": lambda column: column in self.candidates("demand"),
                "if it is the service time, pass --column service=HEADER": lambda column: (
                    column in self.candidates("service")
                ),
                "all rows are planned for one day": varying(
                    r"\b(days?|weekday|dayofweek|date|dia|fecha|datum|tag|jour|frequency)\b"
                ),
                "breaks and reloads are columns of the --fleet": self.worded(r"break|lunch|reload"),
                "release times take a column of times, and --speed or --times": self.worded(RELEASE),
                "a shipment takes two rows that share a name here, with the types pickup and delivery": self.worded(
                    r"\bpair"
                ),
                "to let the plan leave a stop out at a price, pass --column prize=HEADER": varying(
                    r"priorit|urgen|penalt|profit|optional|mandatory"
                ),
                "limits for vehicles come from the options or from --fleet": self.worded(r"capacit|^max"),
                "which vehicles may serve a stop takes --fleet, with its names or its skills": self.worded(
                    SKILLS + r"|vehicle|truck|restrict|refrig|chill|frozen|temperat|hazard|tail ?lift"
                ),
                "the plan chooses each stop's depot; a --fleet with a column serves can fix it": varying(
                    DEPOT
                ),
            }
        )


def off_the_globe(position: Sequence[float]) -> str | None:
    if abs(position[0]) > 90:
        return f"the latitude {position[0]:g} is past 90; are latitude and longitude swapped?"
    return f"the longitude {position[1]:g} is past 180" if not -180 <= position[1] <= 360 else None

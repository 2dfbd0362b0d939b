"""What the headers of a customer list mean."""

import re
from collections.abc import Mapping, Sequence

from ..errors import InputError, warn
from .table import Row, Table, simplified

# Simplified headers for each role. Where several match, the first in this order wins; loads all count.
_NAMES = {
    "id": "id customerid clientid custid custno customerno customernumber orderid orderno stopid storeid nodeid "
    "depotid customer client cliente kunde kundennummer pelanggan node locationid code no nr number order store "
    "name customername location",
    "x": "x xcoord xcoordinate coordx posx easting east",
    "y": "y ycoord ycoordinate coordy posy northing north",
    "lat": "lat latitude latitud breite breitengrad lintang",
    "lon": "lon lng long longitude longitud laengengrad langengrad bujur",
    "demand": "demand demands quantity qty load units pallets weight volume kg m3 weightkg volumem3 demandkg "
    "demanda demande bedarf menge gewicht volumen peso poids permintaan",
    "service": "service servicetime serviceduration servicemin serviceminutes",
    "type": "type kind role nodetype locationtype isdepot depot",
}
ROLES = {role: names.split() for role, names in _NAMES.items()}
_ROLE_ALIASES = {"latitude": "lat", "longitude": "lon", "load": "demand", "servicetime": "service"}
_UNSUPPORTED = {
    "time windows": r"window|^tw|ready|^due|earliest|latest|deadline|^open|^clos|(start|end|from|to|until)time"
    r"|time(start|end|from|to)|deliverytime|zeitfenster",
    "pickups": r"pickup|backhaul|collect|return",
    "priorities and vehicle restrictions": r"priorit|skill|vehicle|truck",
    "limits for a vehicle (pass them as options)": r"capacit|^max",
}

Mapped = Mapping[str, str | Sequence[str]]


class Columns:
    """The header of a table, the rows below it, and the columns that play each role."""

    def __init__(self, table: Table, mapped: Mapped | None = None) -> None:
        self.table = table
        self._mapped = {
            _role(role): [names] if isinstance(names, str) else names
            for role, names in (mapped or {}).items()
        }
        known = {simplified(name) for names in (*ROLES.values(), *self._mapped.values()) for name in names}
        self.header, self.rows = table.split_header(lambda row: len(known & set(map(simplified, row.cells))))
        self.names = [self.header.text(column) for column in range(len(self.header.cells))]
        chosen = {role: [self._named(name) for name in names] for role, names in self._mapped.items()}
        self._taken = {column for columns in chosen.values() for column in columns}
        self.of = {role: chosen.get(role) or self._recognised(role) for role in ROLES}

    def fail(self, cause: str) -> InputError:
        return self.table.fail(
            self.header.line, f"{cause}; the columns are {', '.join(filter(None, self.names))[:300]}"
        )

    def _named(self, name: str) -> int:
        found = [at for at, header in enumerate(self.names) if header == name]
        found = found or [
            at for at, header in enumerate(self.names) if simplified(header) == simplified(name)
        ]
        if len(found) != 1:
            raise self.fail(f"{'several columns are' if found else 'no column is'} named {name!r}")
        return found[0]

    def _recognised(self, role: str) -> list[int]:
        simple = {at: simplified(name) for at, name in enumerate(self.names) if at not in self._taken}
        if role == "demand":
            return [at for at, name in simple.items() if name in ROLES[role]]
        best = next((name for name in ROLES[role] if name in simple.values()), None)
        found = [at for at, name in simple.items() if name == best]
        if len(found) > 1:
            raise self.fail(f"several columns could be the {role}")
        return found

    def position(self) -> tuple[list[int], bool]:
        """The two columns of coordinates, if there are any, and whether they are latitude and longitude."""
        planar_first = "x" in self._mapped or "y" in self._mapped
        for a, b in [("x", "y"), ("lat", "lon")][:: 1 if planar_first else -1]:
            if self.of[a] and self.of[b]:
                return [self.of[a][0], self.of[b][0]], a == "lat"
        return [], False

    def is_depot(self, row: Row) -> bool:
        depot = {"depot", "deposito", "warehouse", "hub", "lager", "gudang"}
        for column in self.of["type"]:
            is_flag = "depot" in simplified(self.names[column])
            if simplified(row.text(column)) in ({"1", "true", "yes", "y", "x", *depot} if is_flag else depot):
                return True
        return any(simplified(row.text(column)) in depot for column in self.of["id"])

    def warn_of_unsupported(self) -> None:
        used = {column for columns in self.of.values() for column in columns}
        for feature, pattern in _UNSUPPORTED.items():
            names = [
                name
                for at, name in enumerate(self.names)
                if at not in used and re.search(pattern, simplified(name))
            ]
            if names:
                warn(f"{self.table.path}: the plan ignores {', '.join(names)}: a list cannot hold {feature}")


def _role(name: str) -> str:
    role = _ROLE_ALIASES.get(simplified(name), simplified(name))
    if role not in ROLES:
        raise InputError(f"a column's role must be one of {', '.join(ROLES)}, not {name!r}")
    return role

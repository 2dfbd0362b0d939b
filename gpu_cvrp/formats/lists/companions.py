"""Finds what goes with a customer list: in files of their own, or on other sheets of its workbook."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...errors import file_error, warn
from ..cells import phrase
from ..files import PathLike
from ..table import Table, is_no_note, pick, read_tables, titled

# The titles of sheets for each option.
TITLES = {
    "fleet": r"fleet|vehicle|truck|\bvans?\b|fahrzeug|flotte|flota|vehicul",
    "times": r"\btimes\b|travel ?time|duration|minutes|time matrix|fahrzeit|tiempo",
    "matrix": r"distan|matri[xz]|\bkm\b|entfernung|roads",
    "depot": r"^(depot|warehouse|hub|deposito|lager)s?$",
}


def split_source(source: PathLike) -> tuple[PathLike, str | None]:
    """ "book.xlsx:Vans" as the file and the sheet."""
    path, _, sheet = str(source).rpartition(":")
    return (path, sheet) if not os.path.exists(source) and os.path.isfile(path) else (source, None)


def companion_files(options: dict[str, Any]) -> list[Path]:
    """The files that read_instance's arguments name."""
    sources = (options.get(option) for option in (*TITLES, "places", "mapping"))
    return [Path(split_source(source)[0]) for source in sources if isinstance(source, str | os.PathLike)]


class Companions:
    def __init__(
        self, path: PathLike, sheets: list[Table], encoding: str | None, decimal: str | None
    ) -> None:
        self._path, self._sheets, self.spare = path, sheets, list(sheets)
        self.encoding, self._decimal = encoding, decimal

    def use(self, table: Table) -> Table:
        self.spare = [other for other in self.spare if other is not table]
        return table

    def sheet_for(self, option: str) -> str | None:
        """The title of the one spare sheet that is called so."""
        found = [table.title for table in self.spare if self._option_of(table) == option]
        return found[0] if len(found) == 1 else None

    @staticmethod
    def _option_of(table: Table) -> str | None:
        return next((option for option, pattern in TITLES.items() if titled(pattern)(table)), None)

    def has_sheet(self, source: PathLike) -> bool:
        return not os.path.isfile(source) and any(
            table.title and phrase(table.title) == phrase(str(source)) for table in self.spare
        )

    def open(self, source: PathLike, option: str, wish: Callable[[Table], Any]) -> Table:
        path, title = (self._path, str(source)) if self.has_sheet(source) else split_source(source)
        if not os.path.exists(path):
            raise file_error(path, None, "no such file" + ", and no such sheet" * (len(self._sheets) > 1))
        is_own = bool(self._sheets[0].title) and os.path.samefile(path, self._path)
        tables = self._sheets if is_own else read_tables(path, self.encoding, self._decimal)
        wishes = (
            lambda table: table in self.spare,
            lambda table: self._option_of(table) == option,
            is_no_note,
            wish,
        )
        return self.use(pick(path, tables, title, f"name one as --{option} {Path(path).name}:SHEET", *wishes))

    def warn_of_spare_sheets(self, is_about_the_list: Callable[[Table], bool]) -> None:
        for table in self.spare:
            is_beside = is_no_note(table) and not titled("route|plan|tour|summary")(table)
            if option := self._option_of(table) or (
                "places" if is_beside and is_about_the_list(table) else None
            ):
                warn(
                    f"{self._path}: the plan ignores the sheet {table.title!r}; "
                    f"to use it pass --{option} {table.title!r}"
                )

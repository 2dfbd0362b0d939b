"""Numbers and words from cells, as people write them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

Cell = str | float

_GAP = r"[ '\u2019\u00a0\u202f]"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(([1-9][0-9]{{0,2}}((\{other}|{_GAP})[0-9]{{3}})+|[0-9]+)(\{mark}[0-9]*)?|\{mark}[0-9]+)(e[+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_YES = {"1", "true", "yes", "y", "x", "ja", "si", "oui", "sim", "tak", "ya", "wahr", "vrai", "да", "是"}
_NO = {"0", "false", "no", "n", "nein", "non", "nee", "nao", "nie", "tidak", "falsch", "faux", "нет", "否"}


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        return text_of(self.cell(column))

    @property
    def width(self) -> int:
        """Without the empty cells at its end."""
        return next((at + 1 for at in reversed(range(len(self.cells))) if self.cells[at] != ""), 0)


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def simplified(name: Cell) -> str:
    """A header without case, accents, punctuation or a unit in brackets."""
    text = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKD", str(name)).casefold())
    return "".join(character for character in text if character.isalnum())


@lru_cache(4096)
def phrase(name: str) -> str:
    """A header's words in lower case, with a space between them: "totalWeight_(KG)" gives "total weight kg"."""
    text = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold()
    return " ".join(re.findall(r"(?<![a-z])(?:m|ft)3|[^\W\d_]+|\d+|#", text))


def label_key(text: str) -> str:
    """A name without the differences that retyping makes: case, spacing, leading zeros and how accents are stored."""
    visible = (
        c
        for c in unicodedata.normalize("NFKC", text)
        if unicodedata.category(c) not in ("Cc", "Cf") and c not in "\ufffe\uffff"
    )
    return re.sub(r"^0*([0-9]+)(\.0+)?$", r"\1", "".join("".join(visible).casefold().split()))


@lru_cache(4096)
def readings(cell: Cell) -> dict[str, float]:
    """What a cell means under each decimal mark that it fits."""
    if not isinstance(cell, str) or len(cell) > 64:
        return {}
    if not cell.isascii():
        cell = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
        cell = re.sub(r"\d", lambda digit: str(int(digit[0])), cell)
    text = cell.lower().replace("\u2212", "-").removeprefix("'").removesuffix("\u00b0")
    return {
        mark: float(re.sub(rf"[^0-9e+\-{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def with_unit(cell: Cell) -> tuple[Cell, str]:
    """ "12 kg" as "12" and "kg". A sign of currency is no unit, and is dropped."""
    if not isinstance(cell, str):
        return cell, ""
    match = re.fullmatch(r"[$\u20ac\u00a3\u00a5]?\s*(.*\d)\s*(?:[$\u20ac\u00a3\u00a5]|([^\W\d_]+\.?))?", cell)
    if cube := re.fullmatch(r"(.*\d)\s*m[3\u00b3]", cell):
        return cube[1], "m3"
    return (match[1], phrase(match[2] or "")) if match else (cell, "")


def truth(cell: Cell) -> bool | None:
    if is_number(cell) and not re.fullmatch(r"[01]([.,]0+)?", text_of(cell)):
        return None
    word = text_of(cell)[0] if is_number(cell) else simplified(cell)
    return True if word in _YES else False if word in _NO else None


def items(text: str) -> list[str]:
    """The entries of a cell that holds several."""
    return [item.strip() for item in re.split(r"[,;|\n]", text.strip("[]{}")) if item.strip()]

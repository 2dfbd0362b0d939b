"""The senses of a header's words, and how well those fit a role. All words and roles are in vocabulary.toml."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..cells import phrase, simplified

LOAD_KINDS = "weight", "volume", "pallets", "packages"
LONGEST_HEADER, LONGEST_PHRASE = 120, 3  # in characters, and in words
SHORT_PARTS = {"x", "y", "id", "no", "nr", "tw", "kg", "km"}  # any other part of a compound has three letters

Senses = frozenset[str]
Form = tuple[Senses, ...]  # a header needs a word for each entry, with one of its senses


class Unit(NamedTuple):
    name: str
    dimension: str
    size: float


class Word(NamedTuple):
    text: str
    senses: Senses = frozenset()
    unit: Unit | None = None


class Header(NamedTuple):
    words: tuple[Word, ...]

    def has(self, *senses: str) -> bool:
        return any(not word.senses.isdisjoint(senses) for word in self.words)

    def unit(self, dimension: str) -> Unit | None:
        """The last that it names, as in "Working hours (min)". A length may be a multiple, such as 100 km."""
        for at in reversed(range(len(self.words))):
            if (unit := self.words[at].unit) and unit.dimension == dimension:
                before = self.words[at - 1] if at else Word("")
                if "multiple" in before.senses:
                    return Unit(f"{before.text} {unit.name}", dimension, int(before.text) * unit.size)
                return unit
        return None

    @property
    def load_kind(self) -> str | None:
        return next((kind for kind in LOAD_KINDS if self.has(kind)), None)

    def apart_from(self, *senses: str) -> list[str]:
        return [word.text for word in self.words if word.senses.isdisjoint(senses)]


class Role(NamedTuple):
    """vocabulary.toml explains the fields."""

    names: tuple[str, ...] = ()
    forms: tuple[Form, ...] = ()
    bare: tuple[Form, ...] = ()
    guesses: tuple[Form, ...] = ()
    loose: tuple[Form, ...] = ()
    allows: Senses = frozenset()
    unless: Senses = frozenset()
    holds: str = ""
    usual: Sequence[float] = ()
    advice: str = ""
    several: bool = False
    strict: bool = False
    timed: bool = False
    if_varies: bool = False
    unread: bool = False


class Grade(IntEnum):
    NONE = 0
    PARTIAL = 1  # a word that is left over may change the meaning
    GUESS = 2
    LOOSE = 3
    FULL = 4


class Fit(NamedTuple):
    grade: Grade
    unknown: Sequence[str] = ()  # the words for which it is a guess


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def _lexicon() -> dict[str, Word]:
    senses, units = defaultdict[str, set[str]](set), {}
    for sense, words in _table()["senses"].items():
        for word in map(phrase, words.split()):
            senses[word].add(sense)
    for dimension, named in _table()["units"].items():
        for name, entry in named.items():
            for word in map(phrase, entry["words"].split()):
                senses[word].add(dimension)
                units[word] = Unit(name, dimension, entry["size"])
    return {word: Word(word, frozenset(own), units.get(word)) for word, own in senses.items()}


@cache
def _abbreviations() -> dict[str, str]:
    return {phrase(short): full for short, full in _table()["abbreviations"].items()}


def unit_names() -> list[str]:
    return [name for named in _table()["units"].values() for name in named]


def unit_called(name: str) -> Unit:
    return next(word.unit for word in header_of(name).words if word.unit)


@cache
def cell_words(meaning: str) -> frozenset[str]:
    """As `phrase` gives them."""
    return frozenset(map(phrase, _table()["cells"][meaning].split()))


def _known(text: str) -> Word | None:
    lexicon = _lexicon()
    return lexicon.get(text) or (lexicon.get(text[:-1]) if len(text) > 3 and text[-1] == "s" else None)


def has_sense(word: str, sense: str) -> bool:
    """For one word of a cell, which is not taken apart."""
    return (known := _known(word)) is not None and sense in known.senses


@lru_cache(4096)
def _parts(text: str) -> tuple[Word, ...]:
    """The known words that a compound is made of, the longest first; or none."""
    for end in range(min(len(text), 24), 0, -1):
        part = text[:end]
        if (end > 2 or part in SHORT_PARTS or part[0] > "\u2e7f") and (word := _known(part)):
            rest = _parts(text[end:])
            if rest or end == len(text):
                return word, *rest
    return ()


def _words(tokens: list[str]) -> Iterator[Word]:
    at = 0
    while at < len(tokens):
        texts = [" ".join(tokens[at:end]) for end in range(min(len(tokens), at + LONGEST_PHRASE), at, -1)]
        text = next((own for own in texts if _known(own) or own in _abbreviations()), tokens[at])
        if text in _abbreviations():
            yield from _words(_abbreviations()[text].split())
        elif re.fullmatch("10{1,3}", text):
            yield Word(text, frozenset({"multiple"}))
        elif text == "min" and at == 0 and len(tokens) > 1 and tokens[1] not in ("per", "at"):
            yield Word(text, frozenset({"least"}))
        elif text == "no" and at == len(tokens) - 1:
            yield Word(text, frozenset({"id", "count"}))
        elif text == "no" and at == 0:
            is_counted = any(has_sense(tokens[1], sense) for sense in ("packages", "pallets", "vehicle"))
            yield Word(text, frozenset(["not", "numbering", *["count"] * is_counted]))
        elif text == "l" and at < len(tokens) - 1:  # a French article
            yield Word(text, frozenset({"filler"}))
        else:
            yield from [word] if (word := _known(text)) else _parts(text) or [Word(text)]
        at += text.count(" ") + 1


@lru_cache(4096)
def header_of(text: str) -> Header:
    text = re.sub("[$\u20ac\u00a3\u00a5]", " eur ", text[:LONGEST_HEADER]).replace("%", " percent ")
    return Header(tuple(_words(phrase(text.replace("\u00b0", " ")).split())))


def _role(kind: str, name: str) -> Role:
    entry = dict(_table()[kind][name])
    model_kind, _, model_name = entry.pop("like", "").rpartition(".")
    role, extra = _role(model_kind or kind, model_name) if model_name else Role(), entry.pop("with", None)
    for key in entry.keys() & {"forms", "bare", "guesses", "loose"}:
        entry[key] = tuple(tuple(frozenset(term.split("|")) for term in form.split()) for form in entry[key])
    for key in entry.keys() & {"allows", "unless"}:
        entry[key] = frozenset(entry[key].split())
    if "names" in entry:
        entry["names"] = tuple(entry["names"].split())
    if extra:
        entry["bare"] = ()
        entry["forms"] = tuple((*form, frozenset({extra})) for form in role.forms)
    return role._replace(**entry)


@cache
def roles_of(kind: str) -> dict[str, Role]:
    """`kind` is list, fleet, pairs or plan."""
    return {name: _role(kind, name) for name in _table()[kind]}


def _rest(form: Form, words: Sequence[Word]) -> list[Word] | None:
    """The words beside those that make up the form; None if they do not."""
    if not form:
        return list(words)
    for at, word in enumerate(words):
        if word.senses & form[0] and (rest := _rest(form[1:], [*words[:at], *words[at + 1 :]])) is not None:
            return rest
    return None


def _judged(role: Role, rest: Sequence[Word], expected: Senses, best: Grade) -> Fit:
    left = [word for word in rest if word.senses.isdisjoint(expected) and "filler" not in word.senses]
    if not left:
        return Fit(best)
    descriptive = _table()["descriptive"].split()
    if role.strict or any(word.senses.difference(descriptive) for word in left):
        return Fit(Grade.PARTIAL)
    return Fit(Grade.GUESS, [word.text for word in left])


def _fits(role: Role, text: str) -> Iterator[Fit]:
    words = header_of(text).words
    for forms, best in ((role.forms, Grade.FULL), (role.guesses, Grade.GUESS)):
        for form in forms:
            if (rest := _rest(form, words)) is not None:
                yield _judged(role, rest, role.allows.union(*form), best)
    yield from (Fit(Grade.FULL) for form in role.bare if _rest(form, words) == [])
    if not header_of(text).has(*role.unless):
        yield from (Fit(Grade.LOOSE) for form in role.loose if _rest(form, words) is not None)
    if simplified(text) in role.names and "%" not in text:  # which leaves out what stands in brackets
        bracketed = header_of(" ".join(re.findall(r"[(\[](.*?)[)\]]", text))).words
        expected = role.allows.union(*(term for form in role.forms for term in form))
        yield _judged(role, () if role.loose else bracketed, expected, Grade.FULL)


def fit_of(role: Role, text: str) -> Fit:
    """The best of the ways in which a header names the role."""
    return max(_fits(role, text), key=lambda fit: (fit.grade, -len(fit.unknown)), default=Fit(Grade.NONE))

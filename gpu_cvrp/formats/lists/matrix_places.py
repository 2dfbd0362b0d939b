"""Finds the places of a list in a matrix, and says what is doubtful about the roads between them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import counted, file_error, warn
from ...model.metrics import Floats
from ...notices import tell
from ..cells import label_key, phrase
from ..files import PathLike, quoted
from .companions import Companions
from .grids import Grid, is_run
from .list_columns import ListColumns, depot_words
from .matrices import read_matrix


class Roads(NamedTuple):
    values: Floats  # between the depots outside the list, and then its rows
    outside: list[str]  # the names of those depots
    unit: float | None  # of distances, in kilometres


def _label_columns(layout: ListColumns, ids: Sequence[str]) -> dict[str, list[str]]:
    """By header, the best first. A column of numbers counts only if it tells the rows apart or is called a place."""
    found = {} if layout.id is None else {layout.title(layout.id): layout.texts(layout.id)}
    places = [at for at, role in layout.used.items() if role == "place"] or layout.candidates("place")
    found = {} if places and layout.is_pinned else found
    for column in places + layout.unused() * (not layout.is_pinned):
        texts = [text or name for text, name in zip(layout.texts(column), ids, strict=True)]
        if (
            len({*texts}) == len(texts)
            or column in places
            or layout.words(column).has("place", "stop", "customer", "city", "address", "postcode", "matrix")
            or not layout.holds(column, "amounts")
        ):
            found.setdefault(layout.title(column), texts)
    headers = sorted(found, key=lambda header: "order" in phrase(header) and "id" not in layout.mapped)
    return {header: found[header] for header in headers} | (
        {"number": list(ids)} if layout.id is None else {}
    )


def read_roads(
    source: PathLike,
    noun: str,
    layout: ListColumns,
    ids: Sequence[str],
    outside: Sequence[str],
    files: Companions,
) -> Roads:
    """`ids` are those of the list's rows. A depot outside it has its name, or none if that is to be found."""
    columns, size = _label_columns(layout, ids), len(ids) + len(outside)
    known = [set(map(label_key, texts)) for texts in columns.values()]
    grid = read_matrix(source, noun, files, known, [size])
    grid = grid._replace(values=_completed(grid))
    places = None if grid.labels is None else _by_label(grid, layout, columns, outside)
    if places is None:
        places = _in_order(grid, layout, columns, outside)
    names = [
        name or (grid.labels[at] if grid.labels else "depot")
        for name, at in zip(outside, places, strict=False)
    ]
    if "" in outside:
        which = quoted(names[0]) if grid.labels else "the matrix's first row"
        warn(
            f"{layout.table.path}: no row is the depot, so {which} is taken from {grid.place}; "
            "if it is not, pass --depot"
        )
    kept = sorted({*places})
    labels = {
        at: grid.labels[at] if grid.labels else name for at, name in zip(places, [*names, *ids], strict=True)
    }
    _warn_of_gaps(grid, noun, kept, labels)
    values = grid.values[np.ix_(places, places)]
    values[np.isnan(values)] = np.inf
    return Roads(values, names, grid.unit)


def _line(grid: Grid, row: int) -> str:
    return f"{grid.place}, line {grid.lines[row]}" if grid.lines else str(grid.place)


def _completed(grid: Grid) -> Floats:
    """A triangle holds for both ways, whether its other half is empty or zero."""
    values, lower = grid.values, np.tri(len(grid.values), k=-1, dtype=bool)
    np.fill_diagonal(values, 0)
    for half in (lower, lower.T):
        other = values[half.T]
        if (values[half] > 0).any() and (np.isnan(other).all() or (len(values) > 2 and not other.any())):
            if np.isnan(other).all():
                tell(grid.place, "it is a triangle, so each entry holds for both ways")
            else:
                where = _line(grid, int(half is not lower))
                warn(
                    f"{where}: one half of the matrix is all zeros between different places, "
                    "so the other half is taken for both ways"
                )
            return np.where(half.T, values.T, values)
    return values


def _by_label(
    grid: Grid, layout: ListColumns, columns: dict[str, list[str]], outside: Sequence[str]
) -> list[int] | None:
    labels = grid.labels or []
    keys: tuple[Callable[[str], str], ...] = (str, label_key)
    for key in keys:
        index = {key(label): at for at, label in enumerate(labels) if label}
        found = {
            header: [index[key(text)] for text in texts]
            for header, texts in columns.items()
            if all(key(text) in index for text in texts)
        }
        found = {header: rows for header, rows in found.items() if len({*rows}) > 1 or len(rows) < 2}
        if not found or len(index) < len({*labels} - {""}):
            continue
        (header, rows), *others = found.items()
        spare = sorted({*index.values()} - {*rows})
        homes = [_home(grid, name, spare, len(outside)) for name in outside]
        if None in homes and len(labels) == len(rows) + len(outside) and is_run(labels):
            return None
        for name in (name for name, home in zip(outside, homes, strict=True) if home is None):
            cause = (
                f"the matrix lacks the depot {quoted(name)}"
                if name
                else "no row of the list is the depot: pass --depot with its label here"
            )
            raise file_error(grid.place, grid.label_line, cause)
        if rivals := [other for other, own in others if own != rows and other != "number"]:
            warn(
                f"{grid.place}, line {grid.label_line}: its labels are matched to {header}, "
                f"but {' and '.join(rivals)} would fit too; --column id=HEADER chooses"
            )
        tell(grid.place, f"its labels are matched to the list's {header}")
        layout.used |= {at: "place" for at in layout.unused() if layout.title(at) == header}
        return [home or 0 for home in homes] + rows
    return None


def _home(grid: Grid, name: str, spare: list[int], count: int) -> int | None:
    """The row with a depot's name. One that has no name of its own takes the only spare row, or that called a depot."""
    labels = grid.labels or []
    is_nameless = name in ("", "depot", "0") and count == 1
    named = [at for at, label in enumerate(labels) if name and label_key(label) == label_key(name)]
    if named or not is_nameless:
        return named[0] if named else None
    found = spare if len(spare) == 1 else [at for at in spare if any(depot_words(labels[at]))]
    return found[0] if len(found) == 1 else None


def _in_order(
    grid: Grid, layout: ListColumns, columns: dict[str, list[str]], outside: Sequence[str]
) -> list[int]:
    """Labels that fit some of the list, but not all of it, are a fault unless both merely count."""
    size, labels = len(layout.rows) + len(outside), grid.labels
    if labels is not None:
        keys = {*map(label_key, labels)}
        texts = max(columns.values(), key=lambda own: len(keys & {*map(label_key, own)}))
        lacking = [text for text in texts if label_key(text) not in keys]
        is_foreign = len(lacking) == len(texts) or (
            is_run(labels) and (is_run(texts) or 2 * len(lacking) > len(texts))
        )
        if lacking and (len(labels) != size or not is_foreign):
            more = f", and {len(lacking) - 1} more" * (len(lacking) > 1)
            raise file_error(
                grid.place, grid.label_line, f"the matrix lacks the id {quoted(lacking[0])}{more}"
            )
    if len(grid.values) != size:
        if outside == [""] and len(grid.values) == size - 1:
            raise layout.fail(
                "no row is the depot: add one with no demand, or pass --depot (an id, coordinates or a file)"
            )
        cause = (
            f"the matrix has {counted(len(grid.values), 'place')} and the list has {size} "
            "with its depot; labels would say which is which"
        )
        raise file_error(grid.place, grid.lines[-1] if grid.lines else None, cause)
    if labels is not None:
        warn(
            f"{grid.place}, line {grid.label_line}: its labels ({', '.join(labels[:3])}, "
            "...) are in no column of the list, so it is read in the list's order"
        )
    else:
        tell(grid.place, "it has no labels, so it is read in the list's order")
    return list(range(size))


def _warn_of_gaps(grid: Grid, noun: str, kept: list[int], labels: dict[int, str]) -> None:
    values = grid.values[np.ix_(kept, kept)]

    def first(pairs: np.ndarray, what: str) -> str:
        a, b = (kept[at] for at in pairs[0])
        more = f", and {len(pairs) - 1:,} more" * (len(pairs) > 1)
        return f"{_line(grid, a)}: {what}: from {labels[a]} to {labels[b]}{more}"

    if len(missing := np.argwhere(np.isnan(values))):
        roads = "one road is" if len(missing) == 1 else f"{len(missing):,} roads are"
        warn(first(missing, f"{roads} missing, and will not be used"))
    is_zero = (values == 0) & ~np.eye(len(kept), dtype=bool)
    # Two names for one place are as far from every other.
    for a in np.flatnonzero(is_zero.any(axis=1)) if 2 * is_zero.sum() < is_zero.size - len(kept) else ():
        twins = np.flatnonzero(is_zero[a])
        is_zero[a, twins[np.isclose(values[twins], values[a], rtol=0.02, equal_nan=True).all(axis=1)]] = False
    if len(zeros := np.argwhere(is_zero)):
        warn(
            first(zeros, f"the {noun} is zero between different places")
            + "; leave a cell empty where there is no road"
        )

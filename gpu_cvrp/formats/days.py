"""Pairs each day's instance with its plans, by file name."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import file_error
from .recognise import BENCHMARK_FILES, TABLES

PLAN_ONLY = (".sol", ".json", ".geojson", ".tour")
_PLAN_MARK = re.compile(r"[._-](plan|routes)$", re.IGNORECASE)


class DayFiles(NamedTuple):
    name: str
    instance: Path
    plan: Path
    other: Path | None


def pair_days(instances: Path, plans: Path, others: Any, besides: list[Path]) -> list[DayFiles]:
    """One day for files, or one for each instance in a folder. `besides` are files that are no day."""
    if not instances.is_dir():
        return [DayFiles(instances.stem, instances, plans, others)]
    skipped = {path.resolve() for path in besides}
    days = [
        path
        for path in files_in(instances, (*BENCHMARK_FILES, *TABLES))
        if not is_plan(path) and path.resolve() not in skipped
    ]
    if not days:
        raise file_error(instances, None, "holds no .vrp, .csv or .xlsx instance")
    return [DayFiles(day.stem, day, _plan_for(day, plans), others and _plan_for(day, others)) for day in days]


def files_in(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    try:
        found = [
            path for path in folder.iterdir() if path.suffix.lower() in suffixes and path.name[0] not in ".~"
        ]
    except OSError as error:
        raise file_error(folder, None, f"cannot be read as a folder: {error.strerror}") from None
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name))


def is_plan(path: Path) -> bool:
    return bool(_PLAN_MARK.search(path.stem)) or path.stem.endswith(".ours")


def plans_in(folder: Path) -> dict[str, list[Path]]:
    """Under each name, the files that may be its plan."""
    found = defaultdict(list)
    for path in files_in(folder, (*PLAN_ONLY, *TABLES)):
        for name in {path.stem, _PLAN_MARK.sub("", path.stem)}:
            found[name].append(path)
    return found


def _plan_for(day: Path, folder: Path) -> Path:
    found = [path for path in plans_in(folder)[day.stem] if not path.samefile(day)]
    if len(found) != 1:
        cause = f"has several plans: {', '.join(map(str, found))}" if found else f"has no plan in {folder}"
        raise file_error(day, None, f"{cause}; expected one, such as {day.stem}.sol or {day.stem}.plan.csv")
    return found[0]

"""What the tables of one customer list share while they are read."""

from dataclasses import dataclass, field
from typing import Any

from .calendar import Calendar
from .mapping import Mapping


@dataclass
class Reading:
    mapping: Mapping | None = None
    is_trial: bool = False  # for `check`: a capacity or a speed that is lacking is no fault
    calendar: Calendar = field(default_factory=Calendar)
    tables: dict[str, Any] = field(default_factory=dict)  # the Columns of each, by its section of a mapping
    settings: dict[str, str] = field(default_factory=dict)  # the guesses that a mapping would fix
    lacking: list[str] = field(default_factory=list)  # the options that a trial has done without
    is_on_globe: bool = False  # then times are those of a real day, and not a benchmark's
    counts_seconds: bool = False  # whether the windows were taken to be in seconds

    def setting(self, name: str) -> str | None:
        return None if self.mapping is None else self.mapping.settings.get(name)

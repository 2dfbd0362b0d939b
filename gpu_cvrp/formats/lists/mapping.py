"""A mapping: a TOML file that fixes how each column of a list and of its companions is read."""

import json
import re
import textwrap
import tomllib
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import file_error
from ..files import PathLike, quoted, read_text
from .vocabulary import header_of, roles_of, unit_names

FORMAT, VERSION = "gpu-cvrp mapping", 1
IGNORE = "ignore"
SECTIONS = {"list": "list", "depots": "list", "fleet": "fleet"}  # each with the roles that it takes
SETTINGS = "encoding", "decimal", "depot", "hidden_rows"


class Pin(NamedTuple):
    role: str
    unit: str = ""
    load: str = ""  # of a capacity: the header of the list's column that it limits
    skip: Sequence[str] = ()  # rows with one of these cells are left out
    keep: Sequence[str] = ()  # alone, all other rows are left out; beside `skip`, any other cell is an error
    comment: str = ""


class Mapping(NamedTuple):
    path: PathLike
    sections: dict[str, dict[str, Pin]]  # by the columns' titles
    settings: dict[str, str]


def role_names(section: str) -> list[str]:
    return [name for name, role in roles_of(SECTIONS[section]).items() if not role.unread]


def _fault_of(entry: Any, section: str) -> str | None:
    if not isinstance(entry, dict) or not isinstance(entry.get("role"), str):
        return 'must be a role in quotes, or a table such as { role = "demand", unit = "kg" }'
    for key, value in entry.items():
        if key not in Pin._fields[:-1]:
            return f"has the key {quoted(key)}, but the keys are {', '.join(Pin._fields[:-1])}"
        if not isinstance(value, list if key in ("skip", "keep") else str):
            return f"needs {'a list in brackets' if key in ('skip', 'keep') else 'text in quotes'} for {key}"
    if entry["role"] not in (roles := [*role_names(section), IGNORE]):
        return f"has the role {quoted(entry['role'])}, but the roles are {', '.join(roles)}"
    words = header_of(entry.get("unit", "")).words
    if not all(word.unit or word.senses & {"per", "multiple"} for word in words):
        return f"has the unit {quoted(entry['unit'])}, but the units are {', '.join(unit_names())}"
    return None


def _line_of(text: str, section: str, key: str) -> int | None:
    start = max(0, text.find(f"[{section}]"))
    found = re.compile(rf"""^\s*["']?{re.escape(key)}["']?\s*=""", re.MULTILINE).search(text, start)
    return found and text.count("\n", 0, found.end()) + 1


def read_mapping(path: PathLike) -> Mapping:
    text = read_text(path)[0]
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise file_error(path, None, f"is not a mapping in TOML: {error}") from None
    if data.pop("format", FORMAT) != FORMAT:
        raise file_error(path, _line_of(text, "", "format"), f"is not a {FORMAT}")
    if (version := data.pop("version", VERSION)) != VERSION:
        raise file_error(
            path, _line_of(text, "", "version"), f"has version {version}: upgrade gpu-cvrp to read it"
        )
    mapping = Mapping(path, {}, {})
    for name, value in data.items():
        if (
            name in SETTINGS
            and isinstance(value, str)
            and (name != "hidden_rows" or value in ("skip", "keep"))
        ):
            mapping.settings[name] = value
            continue
        if name not in SECTIONS or not isinstance(value, dict):
            known = (
                f"the sections are {', '.join(SECTIONS)}, and the settings, in quotes, {', '.join(SETTINGS)}"
            )
            cause = 'must be "skip" or "keep"' if name == "hidden_rows" else f"is not understood: {known}"
            raise file_error(path, _line_of(text, "", name), f"{quoted(name)} {cause}")
        mapping.sections[name] = {}
        for title, stated in value.items():
            entry = {"role": stated} if isinstance(stated, str) else stated
            if fault := _fault_of(entry, name):
                raise file_error(path, _line_of(text, name, title), f"{quoted(title)} {fault}")
            filters = {key: list(map(str, entry[key])) for key in entry.keys() & {"skip", "keep"}}
            mapping.sections[name][title] = Pin(**entry | filters)
    return mapping


def _written(value: Any) -> str:
    """JSON's strings and lists are TOML's too, once the one control character that JSON allows is escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, 110)]


def mapping_text(mapping: Mapping) -> str:
    lines = [
        "# How gpu-cvrp reads each column. Check every line, change what is wrong, and pass this file as --mapping.",
        '# Any column may filter the rows, as in { role = "ignore", keep = ["Monday"] } or skip = ["Cancelled"].',
        *_comment(f"Units: {', '.join(unit_names())}."),
        f'format = "{FORMAT}"',
        f"version = {VERSION}",
        *(f"{name} = {_written(value)}" for name, value in mapping.settings.items()),
    ]
    for section, pins in mapping.sections.items():
        lines += ["", *_comment(f"Roles: {', '.join(role_names(section))}, {IGNORE}."), f"[{section}]"]
        for title, pin in pins.items():
            stated = {key: value for key, value in pin._replace(comment="")._asdict().items() if value}
            entries = ", ".join(f"{key} = {_written(value)}" for key, value in stated.items())
            entry = f"{{ {entries} }}" if len(stated) > 1 else _written(pin.role)
            lines.append(f"{_written(title)} = {entry}" + f"  # {pin.comment}" * bool(pin.comment))
    return "\n".join([*lines, ""])

"""Pickups in VRPLIB files: PyVRP's BACKHAUL_SECTION, and LKH's PICKUP_AND_DELIVERY_SECTION."""

from .vrplib_syntax import Document, Line, Section

LKH_SECTION = "PICKUP_AND_DELIVERY_SECTION"
# What follows a node's id there, and the sections that take those columns here. The first is not used.
LKH_COLUMNS = {
    "TIME_WINDOW_SECTION": slice(1, 3),
    "SERVICE_TIME_SECTION": slice(3, 4),
    "BACKHAUL_SECTION": slice(4, 5),
    "DEMAND_SECTION": slice(5, 6),
}
NO_DISTANCE_LIMIT = 0, 999_999  # as LKH's files for pickups write it


def unfold_lkh_section(file: Document, problem: str) -> None:
    """Replace it by the usual sections, each with its lines."""
    if LKH_SECTION not in file.sections:
        return
    section = file.sections[LKH_SECTION]
    if not problem.startswith(
        "VRPSPD"
    ):  # under other types its last columns name the other half of a shipment
        cause = (
            f"{LKH_SECTION} is read only under TYPE VRPSPD or VRPSPDTW; give shipments in a SHIPMENT_SECTION"
        )
        raise file.fail(section.line, cause)
    file.table(LKH_SECTION, "pickup and delivery", 6, unbounded=True)
    rows = [(line.number, line.text.split()) for line in section.rows]
    for name, columns in LKH_COLUMNS.items():
        if name in file.sections:
            raise file.fail(file.sections[name].line, f"{name} repeats a column of {LKH_SECTION}")
        lines = [Line(number, " ".join([node, *values[columns]])) for number, (node, *values) in rows]
        file.sections[name] = Section(section.line, lines)
    if problem == "VRPSPD":  # which has no times, whatever those columns hold
        del file.sections["TIME_WINDOW_SECTION"]
    if file.number("DISTANCE", unbounded=True) in NO_DISTANCE_LIMIT:
        del file.keys["DISTANCE"]


def order_arguments(file: Document, problem: str) -> dict[str, bool]:
    """A VRPB has its deliveries first, and at least one on each route. Keys say so for any type."""
    found = {}
    for key in ("DELIVERIES_FIRST", "MUST_DELIVER", "FEWEST_ROUTES"):
        if (value := file.number(key)) not in (None, 0, 1):
            raise file.fail(file.keys[key].number, f"{key} must be 0 or 1")
        found[key.lower()] = (
            "DELIVER" in key and problem in ("VRPB", "VRPBTW") if value is None else bool(value)
        )
    return found

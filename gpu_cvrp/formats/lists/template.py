"""A workbook to fill in, whose every header the reader understands."""

from datetime import time
from typing import Any

from ..files import PathLike, buffered_write

# For each sheet: a header, what the column means, and its cells in the example.
SHEETS: dict[str, list[tuple[str, str, list[Any]]]] = {
    "Orders": [
        ("Name", "Different for each row.", ["Depot", "Bakery", "School", "Garage", "Hotel"]),
        (
            "Type",
            "depot, delivery, or pickup for goods that go back to the depot.",
            ["depot", *["delivery"] * 3, "pickup"],
        ),
        (
            "Address",
            "Only for the driver. It is not looked up.",
            ["Quay 1", "Mill Lane 4", "Park Road 9", "Dock 2", "Square 7"],
        ),
        ("Latitude", "In decimal degrees.", [52.09, 52.13, 52.06, 52.11, 52.04]),
        ("Longitude", "In decimal degrees.", [5.11, 5.05, 5.19, 5.22, 5.06]),
        ("Weight (kg)", "Empty for a depot.", [None, 300, 450, 250, 200]),
        (
            "Earliest",
            "When service may start, or when a depot opens. Empty for any time.",
            [time(7), time(8), time(9)],
        ),
        (
            "Latest",
            "By when service must start, or when a depot closes.",
            [time(18), time(10), time(12), None, time(15)],
        ),
        ("Service (min)", "The time at the stop, or for loading at a depot.", [20, 10, 15, 10, 10]),
        ("Allowed vehicles", "Names from Fleet, with commas between. Empty for all.", [None, "Van"]),
        ("Notes", "Only for the driver.", [None, "Back door"]),
    ],
    "Fleet": [
        ("Vehicle", "A name for one vehicle, or for several that are alike.", ["Van", "Lorry"]),
        ("Count", "How many there are, or unlimited.", [2, 1]),
        ("Depot", "The Name of its depot.", ["Depot", "Depot"]),
        ("Capacity (kg)", "For a second load, add a column such as Volume (m3) to both sheets.", [800, 2500]),
        ("Fixed cost", "For each vehicle that is used.", [40, 90]),
        ("Cost per km", "For each kilometre driven.", [0.5, 1.1]),
        ("Shift start", "When it may leave.", [time(7, 30), time(7)]),
        ("Shift end", "By when it must be back.", [time(16, 30), time(16)]),
        ("Speed (km/h)", "Along straight lines. Delete this column if you pass --osrm or --times.", [35, 30]),
    ],
}
OPENING = (
    "Replace the example rows of Orders and Fleet with your own, and delete the columns that you do not need.",
    "gpu-cvrp check FILE shows how the workbook is read.",
    "gpu-cvrp solve FILE -o routes.xlsx -o plan.html plans the routes.",
)
FORMATTED_ROWS = 500


def write_template(path: PathLike) -> None:
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = openpyxl.Workbook(), Font(bold=True)
    notes = book.active
    notes.title = "Read me"
    for sentence in OPENING:
        notes.append([sentence])
    notes.column_dimensions["A"].width = 20
    for title, columns in SHEETS.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        notes.cell(notes.max_row + 2, 1, title).font = bold
        for at, (header, meaning, cells) in enumerate(columns, 1):
            notes.append([header, meaning])
            sheet.cell(1, at, header).font = bold
            sheet.column_dimensions[get_column_letter(at)].width = max(14, len(header) + 3)
            for line, cell in enumerate(cells, 2):
                sheet.cell(line, at, cell)
            for line in range(2, FORMATTED_ROWS if isinstance(cells[0], time) else 0):
                sheet.cell(line, at).number_format = "hh:mm"
    with buffered_write(path) as file:
        book.save(file)

"""Picture files. Figures are drawn without pyplot, so that no window or global state is involved."""

from pathlib import Path
from typing import Any

from ...errors import file_error
from ...text import for_xml
from ..files import PathLike, buffered_write, require_writable

PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def require_picture(path: PathLike) -> None:
    if Path(path).suffix.lower() not in PICTURES:
        raise file_error(path, None, f"cannot be written: the extension must be one of {', '.join(PICTURES)}")
    require_writable(path)


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=120, layout="constrained")


def save_figure(path: PathLike, figure: Any) -> None:
    from matplotlib.text import Text

    for label in figure.findobj(Text):
        label.set_text(for_xml(label.get_text()))
    with buffered_write(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())

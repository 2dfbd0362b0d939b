"""A picture of a benchmark."""

from collections.abc import Sequence

from ..formats.files import PathLike
from ..formats.pictures.figures import new_figure, save_figure
from .benchmark import Measurement


def plot_throughput(path: PathLike, rows: Sequence[Measurement], title: str) -> None:
    """A panel for each main operator, with a line for each back end and thread count."""
    figure = new_figure(11, 6.5)
    operators = ["decode", "repair", "two_opt", "evaluate", "costs", "pipeline"]
    for axes, operator in zip(figure.subplots(2, 3, sharex=True).flat, operators, strict=True):
        for backend, threads in dict.fromkeys((row.backend, row.threads) for row in rows):
            own = [
                row
                for row in rows
                if (row.operator, row.backend, row.threads) == (operator, backend, threads)
            ]
            label = f"CPU, {threads} thread{'s' * (threads > 1)}" if threads else "GPU"
            axes.loglog(
                [row.population for row in own], [row.plans_per_second for row in own], "o-", label=label
            )
        axes.set_title(operator)
        axes.grid(alpha=0.3, which="both")
    figure.axes[0].legend()
    figure.supxlabel("population")
    figure.supylabel("plans a second")
    figure.suptitle(title, parse_math=False)
    save_figure(path, figure)

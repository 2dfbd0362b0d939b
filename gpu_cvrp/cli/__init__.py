"""The command line. Commands import NumPy and Numba only once they run, which keeps --help quick."""

import errno
import logging
import signal
import sys
import warnings
from typing import Any

import click

from .. import __version__
from ..errors import BackendError, CvrpWarning, InputError
from ..notices import progress_display
from ..signals import on_stop_signals
from .bench import bench
from .check import check, template
from .compare import compare
from .console import BAD_INPUT, INTERRUPTED, note, work_bar
from .evaluate import evaluate
from .generate import generate
from .info import info
from .outputs import silence_standard_output
from .solve import solve
from .verify import verify
from .view import view


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (gist := vars(record).get("gist")) not in self._said:
            note(record.getMessage())
        self._said |= {gist} if gist else set()


class _Group(click.Group):
    def invoke(self, context: click.Context) -> Any:
        """Turn the library's notices, warnings and errors into lines on standard error."""
        logger, handler = logging.getLogger("gpu_cvrp"), _Notices()
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        if sys.stderr.isatty():
            progress_display.set(work_bar)
        try:
            with warnings.catch_warnings(), on_stop_signals(signal.default_int_handler):
                warnings.simplefilter("default", CvrpWarning)
                warnings.showwarning = lambda message, *args, **kwargs: note(f"Warning: {message}")
                return super().invoke(context)
        except (InputError, BackendError) as error:
            note(f"Error: {error}")
        except MemoryError as error:
            note(f"Error: out of memory ({error}); try a smaller population")
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise  # for click, which ends quietly
            silence_standard_output()
            note(f"Error: {error.filename or 'the output'}: {error.strerror or error}")
        except KeyboardInterrupt:
            note("Interrupted.")
            context.exit(INTERRUPTED)
        finally:
            logger.removeHandler(handler)
        context.exit(BAD_INPUT)


@click.group(
    cls=_Group,
    commands=[solve, check, template, view, evaluate, compare, bench, verify, generate, info],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="gpu-cvrp")
def main() -> None:
    """Capacitated vehicle routing on an NVIDIA GPU or a CPU.

    Exit status: 0 done, 1 infeasible plan or mismatch, 2 bad input, 130 interrupted.
    """

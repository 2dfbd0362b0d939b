"""Compiling with an empty cache: in other processes, with a bar, twice at once, and where nothing can be written."""

import ast
import importlib
import os
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest
from gpu_cvrp.cpu_fallback.compiler.cache import imported_files
from gpu_cvrp.kernels import folder_of
from processes import read_until, running

import gpu_cvrp as gc
from gpu_cvrp.engine.table import OPERATORS

SCRIPT = """if True:
    import sys
    import gpu_cvrp as gc
    from gpu_cvrp.cpu_fallback.plain.costs import costs

    ev = gc.Evaluator(gc.read_instance("example").replace(max_stops=int(sys.argv[1]) or None), "cpu")
    ev._operators.load("costs", "select_ranks")
    print(round(float(ev.costs(ev._plans([[1, 0, 7]]))[0])), len(costs._cache_misses))
"""


def started(cache, *command, start=subprocess.Popen, **options):
    environment = {
        **os.environ,
        "PYTHONPATH": str(Path(gc.__file__).parents[1]),
        "NUMBA_CACHE_DIR": str(cache),
    }
    return start([sys.executable, *command], env=environment, stdout=subprocess.PIPE, text=True, **options)


def test_two_first_runs_at_once_each_get_their_own_code(tmp_path):
    for _ in ("cold", "warm"):
        runs = [started(tmp_path, "-c", SCRIPT, stops) for stops in ("0", "3")]
        assert [run.communicate()[0] for run in runs] == ["20 0\n"] * 2, "neither compiles in its own process"
    assert len(list(tmp_path.rglob("*.costs-*.nbc"))) == 2


DAMAGE = {
    "cut short": lambda content: content[:100],
    "a block of zeros": lambda content: content[:4096] + bytes(4096) + content[8192:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again(tmp_path, damage):
    started(tmp_path, "-c", SCRIPT, "0").communicate()
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [started(tmp_path, "-c", SCRIPT, "0").communicate()[0] for _ in range(2)] == ["20 1\n", "20 0\n"]


@pytest.mark.parametrize("operator", OPERATORS)
def test_the_cache_knows_every_file_that_an_operator_imports(operator):
    files = imported_files(
        importlib.import_module(f"gpu_cvrp.cpu_fallback.{folder_of(operator)}.{operator}").__name__
    )
    for name, text in files.items():
        for node in ast.parse(text).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                target = resolve_name("." * node.level + (node.module or ""), sys.modules[name].__package__)
                wanted = {target, *(f"{target}.{alias.name}" for alias in node.names)}
                assert wanted & sys.modules.keys() <= files.keys(), name


def test_an_edit_to_a_helper_is_compiled(tmp_path):
    package = tmp_path / "twins"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "answer.py").write_text(
        "from gpu_cvrp.cpu_fallback.compiler.jit import entry\nfrom .first import (\n    A,\n)\n"
        "from . import first, second\n@entry\ndef answer():\n    return A + second.B\n"
    )
    for a, b in ((1, 20), (300, 20), (300, 4000)):
        (package / "first.py").write_text(f"A = {a}")
        (package / "second.py").write_text(f"B = {b}")
        run = started(tmp_path, "-c", "from twins.answer import answer; print(answer())", cwd=tmp_path)
        assert run.communicate()[0] == f"{a + b}\n"


def test_with_nowhere_to_write(tmp_path):
    refusing = """if True:
        import os, tempfile

        def refuse(*arguments, **options):
            raise PermissionError

        os.makedirs = tempfile.TemporaryFile = refuse
    """
    assert started(tmp_path, "-c", f"{refusing}\n{SCRIPT}", "0").communicate()[0] == "20 1\n"
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_a_terminal_shows_a_bar_while_it_compiles(tmp_path):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = "-m", "gpu_cvrp", "solve", "example", "--backend=cpu"
    with started(tmp_path, *command, start=running, stderr=terminal) as run:
        os.close(terminal)
        shown = read_until(screen, lambda shown: re.search(rb"\| 00:(?!00)\d\d compiling", shown))
        run.terminate()
        assert run.wait(10) == 130
    os.close(screen)
    assert shown.startswith(b"Compiling the operators")


def test_start_up_is_not_charged_to_the_time_limit():
    """Importing the compiler is made to take an hour of the solver's clock."""
    script = """if True:
        import sys, time
        import gpu_cvrp as gc

        solve, instance, real = gc.solve, gc.read_instance("example"), time.perf_counter
        assert "numba" not in sys.modules
        time.perf_counter = lambda: real() + 3600 * ("numba" in sys.modules)
        print(solve(instance, time_limit=1000, generations=3, backend="cpu").generations)
    """
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=Path(gc.__file__).parents[1], text=True)
        == "3\n"
    )

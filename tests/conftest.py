import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import gpu_cvrp as gc
from gpu_cvrp.cli import main

# Most tests share one compilation of the rich operators. test_switches.py holds those for single mixes of rules to it.
os.environ["GPU_CVRP_ALL_RULES"] = "1"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# What --quick leaves out: the tests that compile kernels, start processes or search by brute force.
SLOW = (
    *("bench/", "engine/cuda/", "engine/test_first_run.py", "cli/test_bench.py", "search/test_dask.py"),
    *("formats/test_fuzz.py", "formats/test_page.py", "formats/test_public_data.py", "test_docs.py"),
    *("search/test_quality.py", "search/test_rich.py::test_the_optimum_of_tiny_instances"),
    "search/test_day.py::test_the_optimum_of_tiny_instances",
    "engine/operators/test_against_reference.py::test_ruin_recreate_step_by_step[long routes",
    "cli/test_commands.py::test_a_terminal",
    "search/test_checkpoint.py::test_a_killed_process_resumes",
    "evaluator/test_torch.py::test_the_example_learns",
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the slow tests.")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        is_slow = {item: item.nodeid.removeprefix("tests/").startswith(SLOW) for item in items}
        config.hook.pytest_deselected(items=[item for item in items if is_slow[item]])
        items[:] = [item for item in items if not is_slow[item]]


SQUARE = """NAME : square
TYPE : CVRP
DIMENSION : 5
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 4
3 3 -4
4 -6 8
5 -6 -8
DEMAND_SECTION
1 0
2 4
3 5
4 6
5 3
DEPOT_SECTION
1
-1
EOF
"""


@pytest.fixture
def square_text():
    """Four customers. Routes 1 2 (5 + 8 + 5) and 3 4 (10 + 16 + 10) cost 54; the optimum, 1 3 and 2 4, costs 50."""
    return SQUARE


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written


@pytest.fixture
def square_file(write):
    return write("square.vrp", SQUARE)


@pytest.fixture
def square(square_file):
    return gc.read_instance(square_file)


@pytest.fixture(scope="session")
def data():
    if not (folder := os.environ.get("GPU_CVRP_DATA")):
        pytest.skip("GPU_CVRP_DATA does not name the folder of public instances: see docs/benchmarks.md")
    assert Path(folder).is_dir(), f"GPU_CVRP_DATA names {folder}, which is not a folder"
    return Path(folder).resolve()


@pytest.fixture
def cli():
    def run(*arguments, status=0):
        result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run

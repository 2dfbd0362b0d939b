import os
import shutil
import subprocess
import sys
from pathlib import Path

BENCH = Path(__file__).parents[2] / "bench"


def bench(*arguments):
    environment = {name: value for name, value in os.environ.items() if name != "GPU_CVRP_DATA"}
    return subprocess.run(
        [sys.executable, BENCH, *map(str, arguments)], env=environment, capture_output=True, text=True
    )


def test_every_script_with_a_command_is_listed():
    scripts = [
        path.stem.replace("_", "-") for path in BENCH.glob("*.py") if "@click.command" in path.read_text()
    ]
    listed = bench("--help").stdout
    assert scripts and all(f"\n  {name} " in listed for name in scripts)


def test_the_folder_of_instances_is_an_option(tmp_path, square_text):
    assert "--data or GPU_CVRP_DATA" in bench("teams").stderr
    assert f"{tmp_path / 'X'} is missing" in bench("--data", tmp_path, "teams").stderr
    (tmp_path / "X").mkdir()
    (tmp_path / "X" / "X-n251-k28.vrp").write_text(square_text)
    (tmp_path / "X" / "X-n251-k28.sol").write_text("Route #1: 1 3\nRoute #2: 2 4\nCost 50\n")
    assert (
        "| 1,024 | 0.00% |"
        in bench("--data", tmp_path, "width", "--generations=2", "--steps=50", "--seeds=1").stdout
    )


def test_a_trial_pairs_its_runs_and_holds_instances_out(tmp_path):
    (tmp_path / "X").mkdir()
    for k in (1, 2, 3):
        shutil.copy(BENCH.parent / "instances" / "random-100.vrp", tmp_path / "X" / f"X-{k}.vrp")
        (tmp_path / "X" / "best-known.csv").write_text("instance,cost\nX-1,1000\nX-2,1000\nX-3,1000\n")

    def table(*options):
        run = bench("--data", tmp_path, "trial", "X", "--generations=2", "--seeds=2", "--cores=1", *options)
        return {
            cells[0]: cells[1:] for cells in (row[2:-2].split(" | ") for row in run.stdout.splitlines()[3:])
        }

    same, worse = table(), table("--held-out", "--set=steps=1")
    assert [*same] == ["X-1", "X-2", "Mean"] and same["Mean"][2] == "+0.000 ± 0.000"
    assert [*worse] == ["X-3", "Mean"] and worse["Mean"][0] == same["Mean"][0]
    assert float(worse["Mean"][2].split()[0]) > 0

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from processes import read_until, running

import gpu_cvrp as gc

QUICK = ["--generations", 3, "--backend", "cpu"]
PACKAGE = {**os.environ, "PYTHONPATH": str(Path(gc.__file__).parents[1])}


def test_solve_prints_one_json_object_and_writes_every_output(cli, square_file, tmp_path):
    files = [tmp_path / name for name in ("a.sol", "a.csv", "a.png")]
    result = cli(
        "solve",
        square_file,
        *QUICK,
        "--seed",
        7,
        "--json",
        "-o",
        files[0],
        "-o",
        files[1],
        "--plot",
        files[2],
    )
    report = json.loads(result.stdout)
    expected = {
        "cost": 50,
        "feasible": True,
        "backend": "cpu",
        "method": "ruin-recreate",
        "seed": 7,
        "generations": 3,
    }
    assert report.items() >= {**expected, "rounding": "nearest"}.items() and report["seconds"] > 0
    assert all(
        json.loads(cli("evaluate", square_file, f, "--json").stdout)["routes"] == report["routes"]
        for f in files[:2]
    )
    assert files[2].read_bytes().startswith(b"\x89PNG")


def test_instance_options_replace_the_files(cli, square_file):
    assert "Cost 60" in cli("solve", square_file, *QUICK, "--capacity", 6).stdout
    assert "Cost 49.6977" in cli("solve", square_file, *QUICK, "--rounding", "none").stdout
    assert "carry only 10" in cli("solve", square_file, "--vehicles", 1, status=2).stderr


def test_method_options(cli):
    run = ["solve", "example", *QUICK, "--method", "cluster-rank", "--json"]
    assert json.loads(cli(*run, "--paper", "--set", "crossover-rate=0.5").stdout)["population"] == 100
    assert "seed is not an option of a method" in cli(*run, "--set", "seed=1", status=2).stderr


def test_no_feasible_plan_exits_1_and_names_the_rule(cli, write):
    path = write("day.csv", "x,y,demand\n0,0,0\n1,0,6\n2,0,6\n3,0,6\n4,0,1\n")
    assert (
        "over the capacity" in cli("solve", path, *QUICK, "--capacity", 10, "--vehicles", 2, status=1).stderr
    )


@pytest.mark.parametrize(
    ("option", "name"), [("-o", "no/plan.sol"), ("-o", "plan.doc"), ("--plot", "no/a.png"), ("-o", ".")]
)
def test_an_unwritable_path_fails_before_the_search(cli, tmp_path, option, name):
    assert (
        "cannot be written"
        in cli("solve", "example", "--time-limit", 10**6, option, tmp_path / name, status=2).stderr
    )


def test_the_order_list_is_never_overwritten(cli, write):
    path = write("day.csv", "x,y,demand\n0,0,0\n1,0,6\n")
    assert "is an input" in cli("solve", path, "--capacity", 9, "-o", path, status=2).stderr


def test_without_a_gpu(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert (
        cli("solve", "example", "--generations", 1).stderr.count("Using the CPU: CuPy is not installed.\n")
        == 1
    )
    assert 'pip install ".[cuda12]"' in cli("solve", "example", "--backend", "cuda", status=2).stderr
    assert "nothing was verified" in cli("verify", status=2).stderr
    assert json.loads(cli("info", "--json").stdout)["gpus"] == []


def test_evaluate_streams_a_population(cli, square_file, tmp_path):
    source, target = tmp_path / "in.npy", tmp_path / "out.npy"
    np.save(source, np.asfortranarray([[1, 2, 3, 4, 0], [1, 2, 0, 3, 4], [1, 1, 0, 0, 0]]))
    report = json.loads(cli("evaluate", square_file, source, "--json", "--chunk", 2, status=1).stdout)
    assert (report["cost"], report["feasible"], report["best"]["row"]) == (
        [54, 54, 10],
        [False, True, False],
        1,
    )
    assert report["plans_with"].items() >= {"excess_load": 1, "missing": 1, "duplicates": 1}.items()
    assert (
        "3 feasible"
        in cli("evaluate", square_file, source, "--repair", "--two-opt", "--chunk", 2, "-o", target).stdout
    )
    ev = gc.Evaluator(gc.read_instance(square_file), "cpu")
    assert np.array_equal(np.load(target), ev.two_opt(ev.repair(np.load(source))))


def test_evaluate_decodes_genes(cli, tmp_path):
    np.save(tmp_path / "genes.npy", [3, 3, 2, 1, 4, 2, 3, 2, 1, 1])
    gc.Catalogue.build(gc.read_instance("example")).save(tmp_path / "c.npz")
    for options in (["--decode"], ["--catalogue", tmp_path / "c.npz"]):
        assert "cost 205.61" in cli("evaluate", "example", tmp_path / "genes.npy", *options).stdout


@pytest.mark.parametrize(
    ("array", "message"),
    [([[1, 2], [3, 9]], "row 1 holds 9"), ([[0.5]], "must hold integers"), ([{}], "never loaded")],
)
def test_bad_populations(cli, square_file, tmp_path, array, message):
    np.save(tmp_path / "bad.npy", array)
    error = cli("evaluate", square_file, tmp_path / "bad.npy", status=2).stderr
    assert "bad.npy" in error and message in error


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("random-100", []),
        ("clustered-250", ["--depot", "corner", "--demands", "small"]),
        ("mixed-500", ["--depot", "random", "--route-size", 14]),
        ("random-1000", ["--demands", "even", "--route-size", 20]),
    ],
)
def test_generate_made_the_shipped_instances(cli, tmp_path, name, options):
    layout, customers = name.split("-")
    cli("generate", "-n", customers, "--layout", layout, "--seed", 1, *options, "-o", tmp_path / "new.vrp")
    made, shipped = gc.read_instance(tmp_path / "new.vrp"), gc.read_instance(name)
    assert np.array_equal(made.coords, shipped.coords) and np.array_equal(made.demands, shipped.demands)


def test_help_imports_nothing_heavy():
    script = "import sys, gpu_cvrp.cli; print(sorted({'numpy', 'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], env=PACKAGE, text=True) == "[]\n"


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal and signals")
@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_an_interrupt_keeps_the_plan(tmp_path, kind):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    command = [
        sys.executable,
        "-m",
        "gpu_cvrp",
        "solve",
        "random-100",
        "--time-limit",
        "600",
        "-o",
        tmp_path / "a.sol",
    ]
    with running(command, stdout=subprocess.DEVNULL, stderr=theirs, env=PACKAGE) as process:
        os.close(theirs)
        read_until(ours, lambda shown: b"best" in shown)
        process.send_signal(kind)
        assert process.wait(60) == 130
    os.close(ours)
    assert gc.read_solution(tmp_path / "a.sol", gc.read_instance("random-100")).feasible

import errno
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from host.real_cupy import real_cupy
from processes import running

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import case, with_splits
from gpu_cvrp.search import checkpoint

STORED = Path(__file__).parents[1] / "stored"
RUNS = {
    "parts": {"population": 2, "parts": 2, "steps": 60},
    "teams": {"population": 4, "parts": 2, "team": 3, "steps": 20},
    "coolings": {"population": 4, "steps": 4000},
    "cluster-rank": {"method": "cluster-rank", "population": 24, "polish": 50},
    "ga-ls": {"method": "ga-ls", "population": 20},
    "chu-beasley": {"method": "chu-beasley", "population": 10, "perturbations": 0},
    "tabu-alns": {"method": "tabu-alns"},
    "splits": {"population": 3, "steps": 60},
    "route-pool": {"method": "route-pool", "population": 10},
}


def instance_for(name, instance=None):
    instance = instance or case("plain")
    return with_splits(instance, 6) if name in ("splits", "route-pool") else instance


def stop_at(generation):
    return lambda progress: progress.generation == generation


def outcome(result):
    return result.routes, result.quantities, result.generations, [point.cost for point in result.history]


@pytest.mark.parametrize("name", RUNS)
def test_a_resumed_run_is_the_unbroken_one(name, tmp_path):
    instance, run = instance_for(name), {"generations": 12, "seed": 3, "backend": "cpu", **RUNS[name]}
    unbroken = gc.solve(instance, checkpoint=tmp_path / "whole", **run)
    gc.solve(instance, checkpoint=tmp_path / "run", callback=stop_at(0), **run)
    for generation in (1, 5):
        assert (
            gc.solve(instance, resume=tmp_path / "run", callback=stop_at(generation)).generations
            == generation
        )
    assert outcome(gc.solve(instance, resume=tmp_path / "run", **run)) == outcome(unbroken)
    whole, broken = (checkpoint.read_checkpoint(tmp_path / file, instance).state for file in ("whole", "run"))
    assert all(np.array_equal(whole[key], broken[key]) for key in whole)


@pytest.mark.parametrize("name", RUNS)
def test_an_interrupt_inside_a_generation_leaves_the_state_before_it(name, tmp_path, monkeypatch):
    from gpu_cvrp.search.methods.base import Method

    instance, run = instance_for(name), {"generations": 6, "backend": "cpu", **RUNS[name]}
    unbroken, step = gc.solve(instance, checkpoint=tmp_path / "whole", **run), Method.step

    def interrupted(search):
        step(search)
        if search.generation == 4:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(gc.Interrupted) as caught:
        patch.setattr(Method, "step", interrupted)
        gc.solve(instance, checkpoint=tmp_path / "run", **run)
    assert gc.solve(instance, resume=tmp_path / "run", callback=stop_at(3)).cost == caught.value.result.cost
    assert gc.solve(instance, resume=tmp_path / "run").routes == unbroken.routes
    whole, broken = (checkpoint.read_checkpoint(tmp_path / file, instance).state for file in ("whole", "run"))
    assert all(np.array_equal(whole[key], broken[key]) for key in whole)


@pytest.mark.skipif(not shutil.which("g++"), reason="the host runner needs g++")
@pytest.mark.parametrize("name", ["parts", "teams", "cluster-rank", "ga-ls", "splits"])
def test_a_run_moves_between_back_ends(name, tmp_path):
    instance, run = instance_for(name), {"generations": 6, **RUNS[name]}
    gc.solve(instance, backend="cpu", checkpoint=tmp_path / "run", callback=stop_at(2), **run)
    with real_cupy():
        assert (
            gc.solve(instance, backend="cuda", resume=tmp_path / "run", callback=stop_at(4)).backend == "cuda"
        )
    resumed = gc.solve(instance, backend="cpu", resume=tmp_path / "run")
    assert outcome(resumed) == outcome(gc.solve(instance, backend="cpu", **run))


@pytest.mark.parametrize("stored", sorted(path.stem for path in STORED.glob("*.checkpoint")))
def test_every_version_still_resumes(stored, tmp_path):
    instance = instance_for(stored.rpartition("-")[0], gc.read_instance("example"))
    result = gc.solve(
        instance, resume=STORED / f"{stored}.checkpoint", checkpoint=tmp_path / "run", backend="cpu"
    )
    assert result.feasible and result.generations == 4


def test_a_killed_process_resumes(cli, tmp_path):
    run = [
        "solve",
        "clustered-250",
        "--generations",
        "150",
        "--population",
        "2",
        "--json",
        "--backend",
        "cpu",
    ]
    unbroken, path = json.loads(cli(*run).stdout), tmp_path / "run"
    command = [sys.executable, "-m", "gpu_cvrp", *run, "--checkpoint", path, "--checkpoint-interval", "0"]
    with running(command, cwd=Path(gc.__file__).parents[1], stdout=subprocess.DEVNULL) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.01)
        time.sleep(0.1)
        process.kill()
    (tmp_path / ".run.0123abcd.tmp").write_bytes(b"half a save")
    assert json.loads(cli(*run, "--resume", path).stdout)["routes"] == unbroken["routes"]
    assert os.listdir(tmp_path) == ["run"]


def test_a_full_disk_leaves_the_last_checkpoint_whole_and_the_run_going(square, tmp_path, monkeypatch):
    def fill_the_disk(progress):
        def half_written(file, **arrays):
            file.write(b"PK")
            raise OSError(errno.ENOSPC, "No space left on device")

        if progress.generation == 2:
            monkeypatch.setattr(np, "savez", half_written)

    with pytest.warns(gc.CvrpWarning, match="No space left on device; the run goes on"):
        saving = {"checkpoint": tmp_path / "run", "checkpoint_interval": 0}
        assert gc.solve(square, generations=5, callback=fill_the_disk, **saving).generations == 5
    assert checkpoint.read_checkpoint(tmp_path / "run", square).generation == 2
    assert sorted(os.listdir(tmp_path)) == ["run", "square.vrp"]


def test_a_larger_budget_carries_a_finished_run_on(tmp_path):
    instance = gc.read_instance("clustered-250")
    first = gc.solve(instance, generations=2, checkpoint=tmp_path / "run")
    assert gc.solve(instance, resume=tmp_path / "run").routes == first.routes
    longer = gc.solve(instance, resume=tmp_path / "run", generations=40)
    assert longer.generations == 40 and longer.cost < first.cost


def test_a_new_run_keeps_the_file_that_was_there(square, write):
    path = write("run", "hours of work")
    gc.solve(square, generations=1, checkpoint=path)
    assert path.with_name("run.old").read_text() == "hours of work"


def test_what_cannot_be_resumed_is_refused_and_left_alone(cli, square_file, tmp_path, monkeypatch):
    good, cut, newer = (tmp_path / name for name in ("good", "cut", "newer"))
    cli("solve", square_file, "--generations", 2, "--seed", 4, "--checkpoint", good)
    cut.write_bytes(good.read_bytes()[:-40])
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "VERSION", 4)
        cli("solve", square_file, "--generations", 2, "--checkpoint", newer)
    for path, arguments, cause in [
        (cut, [square_file], "cut off"),
        (newer, [square_file], "format version 4"),
        (good, ["example"], "another instance, square"),
        (good, [square_file, "--vehicles", 2], "other data or rules"),
        (good, [square_file, "--seed", 5], "was made with seed 4"),
        (good, [square_file, "--method", "ga-ls"], "was made with method ruin-recreate"),
    ]:
        before = path.read_bytes()
        error = cli("solve", *arguments, "--resume", path, status=2).stderr
        assert str(path) in error and cause in error and path.read_bytes() == before
    assert (
        "cannot be written"
        in cli("solve", "example", "--checkpoint", tmp_path / "no" / "run", status=2).stderr
    )

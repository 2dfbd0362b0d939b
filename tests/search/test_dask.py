"""On real Dask processes on loopback."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from processes import running

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import batches, case, rough_plans, with_splits
from gpu_cvrp.evaluator.dask_client import connected
from gpu_cvrp.search.checkpoint import read_checkpoint
from gpu_cvrp.search.distributed.island_workers import IslandWorkers

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def dask_client():
    with connected(2, None, "cpu", 1) as client:
        yield client


@pytest.fixture
def client(dask_client):
    dask_client.wait_for_workers(2, 120)
    return dask_client


def kill_a_worker(client):
    os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)


def test_local_workers_listen_on_loopback_only(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [
        socket for process in processes for socket in process.net_connections() if socket.status == "LISTEN"
    ]
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}


def test_workers_share_a_batch_and_give_the_same_plans(client):
    batch = gc.Batch.of(
        [*batches()["batch of coordinates"], case("plain").replace(capacity=1), with_splits(case("ties"))]
    )
    run = {"generations": 6, "population": 3, "backend": "cpu"}
    local, shared = gc.solve(batch, **run), gc.solve(batch, client=client, **run)
    assert [result.routes for result in shared] == [result.routes for result in local]
    assert shared.feasible.sum() == len(batch) - 1


def test_workers_hand_in_their_plans_of_a_batch_on_an_interrupt(client):
    def interrupt(progress):
        if progress.seconds > 1:
            raise KeyboardInterrupt

    batch = batches()["batch of coordinates"][:3:2]
    gc.solve(batch, generations=1, backend="cpu", client=client)
    with pytest.raises(gc.Interrupted) as caught:
        gc.solve(batch, time_limit=600, backend="cpu", client=client, callback=interrupt)
    assert (caught.value.result.costs < gc.solve(batch, time_limit=0).costs).all()


def test_sharded_evaluation_equals_local_evaluation(client):
    instance = case("every rule")
    ev, catalogue = gc.Evaluator(instance, "cpu"), gc.Catalogue.build(instance, 500)
    for rows, table in (
        (ev.random_genes(catalogue, 301), catalogue),
        (rough_plans(34, 77, np.random.default_rng(0)), None),
    ):
        plans = np.zeros((2, len(rows), 68), np.int16)
        local, sharded = (
            ev.pipeline(rows, table, out=plans[0]),
            ev.pipeline(rows, table, out=plans[1], client=client),
        )
        assert np.array_equal(local._table, sharded._table) and np.array_equal(*plans)
    rows[70, 3] = 65536 + 1
    with pytest.raises(ValueError, match="row 70 holds 65537"):
        ev.pipeline(rows, client=client)


def test_a_worker_killed_during_sharded_evaluation_changes_nothing(client):
    ev, rows = gc.Evaluator(case("plain"), "cpu"), rough_plans(40, 400, np.random.default_rng(0))

    class Sabotaged:
        shape = rows.shape

        def __getitem__(self, part):
            if part.start == 200:
                kill_a_worker(client)
            return rows[part]

    assert np.array_equal(ev.pipeline(Sabotaged(), chunk=10, client=client).cost, ev.pipeline(rows).cost)


@pytest.mark.parametrize(
    "options",
    [
        {"population": 4},
        {"method": "cluster-rank", "population": 16, "polish": 100},
        {"method": "ga-ls", "population": 4},
        {"method": "chu-beasley"},
        {"method": "tabu-alns"},
        {"population": 2, "splits": True},
        {"method": "route-pool", "population": 4, "splits": True},
    ],
)
def test_islands_repeat_and_keep_every_rule(client, options):
    options = {"generations": 6, "backend": "cpu", "client": client, **options}
    instance = with_splits(case("tight fleet"), 4) if options.pop("splits", False) else case("tight fleet")
    first, again = gc.solve(instance, **options), gc.solve(instance, **options)
    assert first.feasible and first.generations == 6 and first.routes == again.routes


def test_islands_exchange_plans_and_catalogue_routes(client):
    seen, instance = [], gc.read_instance("random-100")
    options = {"method": "cluster-rank", "population": 16, "generations": 2, "epoch": 0, "backend": "cpu"}

    def look(progress):
        def on_worker():
            from gpu_cvrp.search.distributed.island import _ISLANDS

            (search,) = _ISLANDS.values()
            return search.best.key, gc.to_routes(search.best.plan), search.catalogue._clusters

        seen.append(list(client.run(on_worker).values()))

    gc.solve(instance, client=client, callback=look, **options)
    (key, routes, _), (other_key, _, _) = sorted(seen[0])
    assert key < other_key
    assert all(later_key <= key for later_key, _, _ in seen[1])
    assert any(all(set(route) in map(set, clusters) for route in routes) for _, _, clusters in seen[1])


def test_a_killed_worker_costs_neither_the_run_nor_its_best_plan(client, tmp_path):
    instance, costs = gc.read_instance("clustered-250"), []

    def sabotage(progress):
        costs.append(progress.cost)
        if len(costs) == 4:
            kill_a_worker(client)

    run = {"generations": 40, "backend": "cpu", "checkpoint": tmp_path / "run"}
    with pytest.warns(gc.CvrpWarning, match="the run goes on"):
        result = gc.solve(instance, client=client, callback=sabotage, **run)
    assert result.feasible and result.generations == 40 and result.cost <= costs[3] < costs[0]
    assert gc.solve(instance, resume=tmp_path / "run", generations=45).cost <= result.cost


@pytest.mark.parametrize(
    "options",
    [
        {"population": 3},
        {"method": "cluster-rank", "population": 16, "polish": 100},
        {"method": "chu-beasley"},
    ],
)
def test_resumed_islands_end_as_an_unbroken_run(client, options, tmp_path):
    instance, path = gc.read_instance("random-100"), tmp_path / "run"
    run = {"generations": 20, "backend": "cpu", "client": client, **options}
    unbroken = gc.solve(instance, checkpoint=tmp_path / "whole", **run)
    assert gc.solve(instance, checkpoint=path, callback=lambda at: at.generation >= 6, **run).generations == 6
    assert gc.solve(instance, resume=path, **run).routes == unbroken.routes
    resumed, whole = (read_checkpoint(file, instance).state for file in (path, tmp_path / "whole"))
    assert resumed["islands"] == 2 and resumed.keys() == whole.keys()
    assert all(np.array_equal(resumed[name], whole[name]) for name in whole)


def test_stored_islands_still_resume(client, tmp_path):
    instance, stored = gc.read_instance("example"), Path(__file__).parents[1] / "stored/islands-v3.checkpoint"
    assert gc.solve(
        instance, resume=stored, checkpoint=tmp_path / "run", backend="cpu", client=client
    ).feasible
    before, after = (read_checkpoint(path, instance).state for path in (stored, tmp_path / "run"))
    for name in ("0.facts", "1.facts"):
        assert after[name][1:3] == [before[name][1], 4]  # its seed and its generation


def test_an_island_without_a_worker_stays_in_the_checkpoint(client, tmp_path, monkeypatch):
    instance, path, workers = case("plain"), tmp_path / "run", IslandWorkers.workers
    gc.solve(instance, generations=4, backend="cpu", client=client, checkpoint=path)
    monkeypatch.setattr(IslandWorkers, "workers", lambda own: {min(workers(own))})
    assert gc.solve(instance, generations=9, backend="cpu", client=client, resume=path).generations == 9
    state = read_checkpoint(path, instance).state
    assert [state[f"{island}.facts"][2] for island in range(state["islands"])] == [9, 4]


def test_under_a_time_limit_no_island_waits_for_another(client, tmp_path):
    def hold_up(progress):
        def on_worker():
            from gpu_cvrp.search.distributed.island import _ISLANDS

            (search,) = _ISLANDS.values()
            search.step = lambda: time.sleep(max(0, search.budget.left()))

        if progress.generation == 0:
            client.run(on_worker, workers=[min(client.nthreads())])

    instance, path = case("plain"), tmp_path / "run"
    assert gc.solve(
        instance, time_limit=4, backend="cpu", client=client, callback=hold_up, checkpoint=path
    ).feasible
    state = read_checkpoint(path, instance).state
    held_up, free = (state[f"{island}.facts"][0] for island in range(2))  # their epochs
    assert held_up <= 2 < free, (
        "its second epoch ends with the run, just before or just after the last checkpoint"
    )


def test_the_command_line_joins_a_scheduler(cli, client, tmp_path):
    address = ["--scheduler", client.scheduler.address]
    assert json.loads(cli("solve", "example", "--generations", 3, "--json", *address).stdout)["feasible"]
    np.save(tmp_path / "plans.npy", np.zeros((40, 3), int))
    assert "40 feasible" in cli("evaluate", "example", tmp_path / "plans.npy", "--repair", *address).stdout
    assert "only one" in cli("solve", "example", "--workers", 2, *address, status=2).stderr


@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("command", ["solve example --time-limit 600", "evaluate example plans.npy"])
def test_a_signal_while_workers_start_ends_them_quietly(command, kind, tmp_path):
    np.save(tmp_path / "plans.npy", np.zeros((40, 3), int))
    arguments = [sys.executable, "-m", "gpu_cvrp", *command.split(), "--workers", "2", "--backend", "cpu"]
    with running(arguments, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True) as process:
        while process.poll() is None and len(psutil.Process(process.pid).children()) < 3:
            time.sleep(0.01)  # until there are two workers and Python's resource tracker
        time.sleep(0.1)
        os.killpg(process.pid, kind)
        assert (process.communicate(timeout=120)[1], process.returncode) == (b"Interrupted.\n", 130)

"""The CUDA back end under the real CuPy: whole runs, the commands, and what a first call costs."""

import json
import re
import runpy
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from host.real_cupy import forget_kernels, machine, real_cupy

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import batches, case, rough_plans, with_splits
from gpu_cvrp.diagnostics.rich_cases import rich_case
from gpu_cvrp.diagnostics.verify import differing_methods, differing_on_batch

ROOT = Path(gc.__file__).parents[1]


def arrays(count, n=12, kind="coords"):
    rng = np.random.default_rng(0)
    demands = (rng.integers(1, 10, (count, n)) / 30).astype(np.float32)
    if kind == "distances":
        return {"distances": rng.random((count, n + 1, n + 1), np.float32), "demands": demands}
    return {
        "coords": rng.random((count, n, 2), np.float32),
        "depot": rng.random((count, 2), np.float32),
        "demands": demands,
    }


def on_device(cupy, given):
    return gc.Batch(**{name: cupy.asarray(array) for name, array in given.items()}, capacity=1)


@pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")
@pytest.mark.parametrize("name", ["plain", "tight fleet", "every rule", "prizes", "every rich rule"])
def test_whole_seeded_runs(name):
    instance = rich_case(name) if name in ("prizes", "every rich rule") else case(name)
    with real_cupy():
        assert differing_methods(instance, 5, seed=4) == []


@pytest.mark.parametrize("name", batches())
def test_every_operator_and_the_solver_on_a_batch(name):
    with real_cupy():
        assert differing_on_batch(batches()[name], 4) == []


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cluster-rank", "population": 33, "generations": 6, "polish": 100},
        {"method": "cluster-rank", "population": 33, "generations": 6, "paper": True},
        {"population": 3, "generations": 5, "steps": 30, "parts": 2},
        {"population": 3, "generations": 5, "steps": 4, "parts": 2, "team": 5},
        {"population": 1, "generations": 3, "steps": 3, "team": 40},
    ],
)
def test_the_same_plan_from_cuda_and_from_any_number_of_threads(options):
    instance = gc.read_instance("random-100")
    with real_cupy():
        on_gpu = gc.solve(instance, backend="auto", seed=2, **options)
    assert on_gpu.backend == "cuda"
    for threads in (1, 2, 5):
        assert gc.solve(instance, backend="cpu", threads=threads, seed=2, **options).routes == on_gpu.routes


def test_the_pipeline_on_real_input(data):
    instance = gc.read_instance(data / "X" / "X-n101-k25.vrp")
    catalogue = gc.Catalogue.build(instance)

    def stages(ev):
        decoded = ev.decode(ev.random_genes(catalogue, 64), catalogue)
        repaired = ev.repair(decoded, dissolve_singletons=True)
        scores = ev.evaluate(improved := ev.two_opt(repaired))
        return [
            ev.to_host(array).tolist()
            for array in (decoded, repaired, improved, scores.cost, scores.feasible)
        ]

    with real_cupy(proofs=True):
        found = stages(gc.Evaluator(instance, "cuda"))
    assert found == stages(gc.Evaluator(instance, "cpu")) and all(found[-1])


@pytest.mark.parametrize("name", ["RealRoad/ORTEC-n242-k12", "XXL/Leuven1"])
def test_teams_give_the_same_plan_on_real_input(name, cli, data):
    sizes = ["--population", 1, "--set", "team=16", "--set", "steps=5"]
    command = ["solve", data / f"{name}.vrp", "--generations", 3, *sizes, "--json", "--backend"]
    with real_cupy():
        on_gpu = json.loads(cli(*command, "cuda").stdout)
    assert on_gpu["feasible"] and on_gpu["sizes"]["team"] == 16
    assert on_gpu["routes"] == json.loads(cli(*command, "cpu").stdout)["routes"]


def test_a_folder_of_real_instances(cli, data, tmp_path):
    for path in sorted((data / "XML100").glob("*.vrp"))[::20]:
        (tmp_path / path.name).symlink_to(path)
    command = [
        "solve",
        tmp_path,
        "--generations",
        3,
        "--population",
        2,
        "--set",
        "steps=10",
        "--json",
        "--backend",
    ]
    with real_cupy(proofs=True):
        found = json.loads(cli(*command, "cuda").stdout)["results"]
    expected = json.loads(cli(*command, "cpu").stdout)["results"]
    assert len(found) == 10 and all(one["feasible"] and one["backend"] == "cuda" for one in found)
    assert [one["routes"] for one in found] == [one["routes"] for one in expected]


@pytest.mark.parametrize("kind", ["coords", "distances"])
def test_the_first_costs_of_a_new_batch(kind):
    given, plans = arrays(128, 100, kind), np.tile(np.arange(101), (128, 1))
    expected = gc.Evaluator(gc.Batch(**given, capacity=1), "cpu").costs(plans)
    with real_cupy(proofs=True) as cupy:
        for _ in ("on a new GPU", "in a later process"):
            forget_kernels()
            machine.reset()
            costs = gc.Evaluator(on_device(cupy, given)).costs(cupy.asarray(plans))
            assert len(machine.launches) <= 8 and not machine.cupy_kernels
        assert (machine.launches, machine.waits) == (["survey", "block_costs_64"], 2)
        assert isinstance(costs, cupy.ndarray) and np.array_equal(costs.get(), expected)


@pytest.mark.parametrize("kind", ["coords", "distances"])
def test_device_input_stays_there_and_launches_do_not_grow(kind):
    seen = []
    for count in (3, 40):
        given = arrays(count, kind=kind)
        with real_cupy() as cupy:
            ev = gc.Evaluator(on_device(cupy, given), "cuda")
            plans = ev.ruin_recreate(ev.two_opt(ev.repair(ev.split(ev.nearest_neighbour(2)))), 3)
            costs, scores = ev.costs(plans), ev.evaluate(plans)
            assert isinstance(costs, cupy.ndarray) and isinstance(scores.excess_load, cupy.ndarray)
            seen.append((len(machine.launches), machine.transfers["to_host"]))
            on_cpu = gc.Evaluator(gc.Batch(**given, capacity=1), "cpu")
            assert np.array_equal(costs.get(), on_cpu.costs(plans.get())) and scores.feasible.get().all()
    assert seen[0][0] == seen[1][0]
    assert seen[1][1] - seen[0][1] < 100 * 37, "only a dozen numbers for each instance come to the host"


def test_rules_stay_on_the_device_and_take_as_few_launches():
    seen = []
    for count in (3, 40):
        given, plans = arrays(count), np.tile(np.arange(13), (count, 1))
        opens = np.random.default_rng(0).random((count, 12, 1), np.float32)
        rules = {"time_windows": opens + np.float32([0, 2]), "pickups": given["demands"][:, ::-1].copy()}
        expected = gc.Evaluator(gc.Batch(**given, **rules, capacity=1), "cpu").evaluate(plans)
        for own in (given, given | rules):
            with real_cupy() as cupy:
                scores = gc.Evaluator(on_device(cupy, own), "cuda").evaluate(cupy.asarray(plans))
                seen.append((len(machine.launches), machine.transfers["to_host"]))
                lateness = scores.lateness.get()
        assert lateness.any() and np.array_equal(lateness, expected.lateness)
    assert [launches for launches, _ in seen] == [5] * 4
    assert seen[3][1] - seen[1][1] < 150 * 37, "the windows alone are 96 bytes, and the places 104"


@pytest.mark.parametrize(
    "make",
    [
        lambda cupy: case("tight fleet"),
        lambda cupy: with_splits(case("tight fleet"), 3),
        lambda cupy: on_device(cupy, arrays(70)),
        lambda cupy: batches()["batch with every rule"][:4],
    ],
    ids=["one instance", "split deliveries", "device arrays", "instances"],
)
def test_cupy_compiles_nothing_for_the_default_solver(make):
    with real_cupy() as cupy:
        gc.solve(make(cupy), backend="cuda", population=3, generations=4, steps=2)
    assert "take_rows" in machine.launches and not machine.cupy_kernels


def test_what_cupy_compiles_is_not_charged_to_the_time_limit(monkeypatch):
    """Each of its kernels is made to take an hour."""
    hours, real = [], time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: real() + 3600 * len(hours))
    with real_cupy(while_compiling=lambda: hours.append(1)):
        result = gc.solve(
            case("plain"), method="ga-ls", backend="cuda", population=5, generations=3, time_limit=1000
        )
    assert hours and result.generations == 3 and result.seconds < 1000


@pytest.mark.parametrize("count", [2, 20])
def test_a_batch_fills_the_device(count):
    with real_cupy():
        results = gc.solve(gc.Batch(**arrays(count), capacity=1), backend="cuda", time_limit=4.0, steps=2)
    first = results[0]
    assert results.feasible.all() and first.backend == "cuda" and first.generations > 0
    assert count * first.population * first.sizes["parts"] * first.sizes["team"] >= 16


@pytest.mark.parametrize(
    ("options", "most"), [({"method": "cluster-rank", "epoch": 0}, 160), ({"steps": 2}, 7 * 8 * 64)]
)
def test_no_plan_leaves_the_device_in_a_generation(options, most):
    """The default method reads a few keys for each of its 64 plans, which are 160 bytes wide."""
    moved = []
    with real_cupy():
        note = lambda progress: moved.append(machine.transfers["to_host"])  # noqa: E731
        gc.solve(case("plain"), backend="cuda", population=64, generations=5, callback=note, **options)
    assert max(np.diff(moved[1:])) <= most


def test_results_stay_on_the_device_and_bad_rows_are_named(square):
    with real_cupy() as cupy:
        ev = gc.Evaluator(square, "cuda")
        strided = cupy.asarray(np.array([[1, 9, 2, 9, 0, 9, 3, 9, 4, 9]], np.uint8))[:, ::2]
        scores = ev.evaluate(ev.two_opt(strided))
        assert isinstance(scores.cost, cupy.ndarray)
        assert ev.to_host(scores.cost).tolist() == [54]
        assert [
            int(getattr(scores, f"excess_{rule}")[0]) for rule in ("load", "stops", "length", "routes")
        ] == [0] * 4
        for operator in (ev.costs, ev.evaluate, ev.repair):
            with pytest.raises(ValueError, match="row 1 holds 4294967297"):
                operator(np.array([[1, 2], [3, 2**32 + 1]]))


def test_bad_device_arrays_name_their_instance():
    given = arrays(4)
    with real_cupy() as cupy:
        with pytest.raises(gc.InputError, match="instance 2: plans row 0 holds 13, outside 0 to 12"):
            gc.Evaluator(on_device(cupy, given)).costs(cupy.asarray(np.array([[1], [1], [13], [1]])))
        given["demands"][3, 1] = -1
        with pytest.raises(gc.InputError, match=r"instance 3: demands\[2\] is negative"):
            on_device(cupy, given)


def test_running_out_of_device_memory_shrinks_the_chunk():
    instance, rows = case("plain"), rough_plans(40, 250, np.random.default_rng(0))
    with real_cupy() as cupy:
        pool, ev = cupy.cuda.MemoryPool(), gc.Evaluator(instance, "cuda")
        pool.set_limit(150_000)
        with cupy.cuda.using_allocator(pool.malloc):
            costs = ev.pipeline(rows).cost
    assert machine.launches.count("repair") > 1
    assert np.array_equal(costs, gc.Evaluator(instance, "cpu").pipeline(rows).cost)


def test_the_commands(cli, tmp_path):
    np.save(tmp_path / "plans.npy", np.arange(22).reshape(2, 11) % 11)
    with real_cupy():
        assert "identical" in cli("verify", "example", "--population", 5).stdout
        assert "sm_80" in cli("info").stdout
        found = json.loads(cli("evaluate", "example", tmp_path / "plans.npy", "--json", status=1).stdout)
        assert "evaluate_64" in machine.launches
    expected = json.loads(cli("evaluate", "example", tmp_path / "plans.npy", "--json", status=1).stdout)
    assert found == expected


def drawing_on_the_host(cupy, seed):
    """cuRAND is compiled for a device in the wheel."""
    rng = np.random.default_rng(seed)
    return SimpleNamespace(random=lambda shape: cupy.asarray(rng.random(shape)))


SMALLER = {
    "range(40)": "range(4)",
    "num_customers, 64": "num_customers, 8",
    ", 100, generation": ", 10, generation",
    "10_000": "20",
    "4096": "16",
    "2000": "20",
    "generations=20": "generations=2, steps=3",
}


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/batches.md", "docs/guided.md", "docs/rules.md"]
)
def test_the_examples_of_the_manual(page, tmp_path, monkeypatch):
    """A fiber for each thread is slow, so their largest numbers are cut down."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    with real_cupy() as cupy:
        monkeypatch.setattr(cupy.random, "default_rng", lambda seed: drawing_on_the_host(cupy, seed))
        for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
            exec(re.sub("|".join(map(re.escape, SMALLER)), lambda found: SMALLER[found[0]], block), names)
        assert names["ev"].backend == "cuda" if "guided" in page else names["result"].backend == "cuda"
        assert "guided" in page or names["result"].feasible
        assert names["scores"].feasible.all()


def test_the_ant_colony_stays_on_the_device():
    run = runpy.run_path(ROOT / "examples" / "ant_colony.py")["run"]
    run.__globals__.update(INSTANCES=2, CUSTOMERS=12, ANTS=2, STEPS=2)
    with real_cupy():
        found = run(2, backend="cuda")
    assert found == pytest.approx(run(2, backend="cpu"))

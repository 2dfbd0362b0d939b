"""Damaged files give a result or an InputError that names the file. FUZZ_ROUNDS=100000 runs longer."""

import os
import random
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import case
from gpu_cvrp.diagnostics.rich_cases import RULES, with_rules
from gpu_cvrp.evaluator.solvable import require_solvable
from gpu_cvrp.formats.population import PopulationFile
from gpu_cvrp.search.checkpoint import read_checkpoint

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 300))
TOKENS = [
    *b"nan inf -1 0 1 2 1e999 1e-320 1e15 99999999999999999999999 2000000000 1,234 1.5".split(),
    *b'" ; , : \x00 \xff\xfe \xc2\xb2 [ ] {} null'.split(),
    *b"EOF DEPOT_SECTION DEMAND_SECTION EXPLICIT GEO DIMENSION CAPACITY VEHICLES depot lat demand Route Cost".split(),
    *(b"", b" ", b"\n", b"\t", b"\r"),
]
LIST = (
    "id,type,lat,lon,weight,volume,service\nD,depot,1,2,0,0,0\na,shop,1.5,2.5,3,0.5,1\nb,shop,1.25,2,1,1,1\n"
)
TEXTS = {
    "solomon": "T\nVEHICLE\nNUMBER CAPACITY\n3 10\nCUSTOMER\nCUST NO. X\n0 0 0 0 0 500 0\n1 3 4 4 20 30 7\n",
    "cordeau": "6 2 1 2\n90 10\n0 12\n1 3 4 7 4 1 2 1 2 20 30\n3 0 0 0 0 0 0 0 500\n4 9 5 0 0 0 0 0 400\n",
    "or-library": "2 10 30 2\n0 0\n1 1 4\n3 4 5\n",
}
MATRICES = {
    "pairs.csv": "from,to,km\nD,a,1\nD,b,2\na,b,3\n",
    "osrm.json": '{"code": "Ok", "distances": [[0, 1, 2], [1, 0, null], [2, 3, 0]]}',
}


def damaged(data, rng):
    pieces = re.split(rb"([\s,;]+)", data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        choices = [
            rng.choice(TOKENS),
            rng.choice(TOKENS),
            rng.choice(pieces),
            pieces[at] * 2,
            rng.randbytes(len(pieces[at])),
        ]
        pieces[at : at + rng.choice([1, 1, 1, 5])] = [rng.choice(choices)]
    data = b"".join(pieces)
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data


def readers(folder, square):
    def checked(instance):
        require_solvable(instance)
        gc.Solution.from_routes(instance, [range(instance.depots, len(instance.demands))])

    plan, orders = gc.Solution.from_routes(square, [[1, 2], [3, 4]]), folder / "orders.csv"
    orders.write_text(LIST)
    small = case("every rule").replace(
        demands=np.eye(5, 2, -1), coords=None, distances=1 - np.eye(5), service_time=1
    )

    def solution(path):
        gc.write_solution(path, square, plan)

    yield "a.vrp", lambda path: gc.write_instance(path, square), lambda path: checked(gc.read_instance(path))
    yield "b.vrp", lambda path: gc.write_instance(path, small), lambda path: checked(gc.read_instance(path))
    yield (
        "c.csv",
        lambda path: path.write_text(LIST),
        lambda path: checked(gc.read_instance(path, capacity=[9, 9])),
    )
    roads = ",D,a,b\nD,0,1,2\na,1,0,inf\nb,2,3,0\n"
    yield (
        "m.csv",
        lambda path: path.write_text(roads),
        lambda path: gc.read_instance(orders, capacity=[9, 9], matrix=path),
    )
    for suffix in (".sol", ".json", ".csv", ".xlsx", ".geojson"):
        yield f"p{suffix}", solution, lambda path: gc.read_solution(path, square)
    tour = "TOUR_SECTION\n1\n2\n3\n6\n4\n5\n-1\nEOF\n"
    yield "p.tour", lambda path: path.write_text(tour), lambda path: gc.read_solution(path, square)
    yield "c.npz", gc.Catalogue.build(square).save, gc.Catalogue.load
    yield "p.npy", lambda path: np.save(path, np.eye(3, dtype=int)), lambda path: PopulationFile(path)[0:3]
    dimacs = "2 10\n4 15\n0 0\n3 4\n3 -4\n"
    yield (
        "d.sd",
        lambda path: path.write_text(dimacs),
        lambda path: checked(gc.read_instance(path, split_deliveries=True)),
    )
    rich, example = (
        with_rules(5, RULES, np.random.default_rng(0)),
        Path(__file__).parents[2] / "examples" / "depots",
    )
    for name, text in TEXTS.items():
        yield (
            name,
            lambda path, text=text: path.write_text(text),
            lambda path: checked(gc.read_instance(path)),
        )
    yield "r.vrp", lambda path: gc.write_instance(path, rich), lambda path: checked(gc.read_instance(path))
    for name, text in MATRICES.items():
        yield (
            name,
            lambda path, text=text: path.write_text(text),
            lambda path: gc.read_instance(orders, capacity=[9, 9], matrix=path),
        )
    for name in ("deliveries.csv", "fleet.csv"):
        yield (
            name,
            lambda path: shutil.copytree(example, folder, dirs_exist_ok=True),
            lambda path: checked(
                gc.read_instance(folder / "deliveries.csv", fleet=folder / "fleet.csv", speed=45)
            ),
        )
    typed = gc.Solution.from_routes(rich, [[2, 3], [4, 5]])
    for suffix in (".sol", ".json", ".csv"):
        yield (
            f"r{suffix}",
            lambda path: gc.write_solution(path, rich, typed),
            lambda path: gc.read_solution(path, rich),
        )
    splits = square.replace(split_deliveries=True)
    shared = gc.Solution.from_routes(splits, [[1, 2, 3], [3, 4]])
    for suffix in (".sol", ".json", ".csv", ".geojson"):
        yield (
            f"s{suffix}",
            lambda path: gc.write_solution(path, splits, shared),
            lambda path: gc.read_solution(path, splits),
        )
    yield (
        "run",
        lambda path: gc.solve(square, generations=0, checkpoint=path),
        lambda path: read_checkpoint(path, square),
    )


@pytest.mark.parametrize("which", range(29))
def test_damaged_files(tmp_path, square, which):
    name, make, read = list(readers(tmp_path, square))[which]
    path, rng, refused = tmp_path / name, random.Random(which), 0
    make(path)
    read(path)
    whole = path.read_bytes()
    for _ in range(ROUNDS):
        path.write_bytes(damaged(whole, rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            try:
                read(path)
            except gc.InfeasibleError:
                continue
            except gc.InputError as error:
                assert str(tmp_path) in str(error), path.read_bytes()
                refused += 1
    assert refused > ROUNDS // 10

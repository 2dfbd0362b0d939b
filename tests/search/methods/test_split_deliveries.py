import csv
import json

import numpy as np
import pytest
import reference_splits
import vrplib
from reference import Rules

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import CASES, case, with_splits

# Three customers at one place, 10 from the depot, who fill exactly two vehicles.
TRIO = "3 3\n2 2 2\n0 0\n10 0\n10 0\n10 0\n"
QUICK = {"ruin-recreate": {"generations": 6}, "route-pool": {"generations": 1, "population": 10}}


@pytest.fixture
def trio_file(write):
    return write("trio.sd", TRIO)


@pytest.fixture
def trio(trio_file):
    return gc.read_instance(trio_file, split_deliveries=True)


def solve(instance, method="ruin-recreate", **options):
    return gc.solve(instance, method=method, backend="cpu", **{**QUICK[method], **options})


def visits(result):
    return [list(zip(*pair, strict=True)) for pair in zip(result.routes, result.quantities, strict=True)]


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("name", [name for name in CASES if name != "no matrix"])
def test_every_rule_holds_and_the_cost_is_true(name, method):
    instance = with_splits(case(name), 3 if name == "every rule" else 6)
    result, rules = solve(instance, method), Rules(instance)
    assert result.feasible and reference_splits.feasible(rules, visits(result))
    assert result.cost == pytest.approx(reference_splits.cost(rules, visits(result)), rel=1e-12)


@pytest.mark.parametrize("method", QUICK)
def test_a_customer_that_the_search_cannot_serve_is_reported(method):
    """Its one road leads back to where the vehicle came from."""
    distances = [[0, 1, np.inf], [1, 0, 1], [np.inf, 1, 0]]
    instance = gc.Instance(distances=distances, demands=[0, 1, 15], capacity=10, split_deliveries=True)
    result = solve(instance, method)
    assert not result.feasible and not reference_splits.feasible(Rules(instance), visits(result))
    assert "customer 2" in result.violations[0]


@pytest.mark.parametrize("method", QUICK)
def test_splitting_saves_a_vehicle(trio, method):
    assert solve(trio, method).cost == 40
    assert solve(trio.replace(split_deliveries=False)).cost == 60


def test_a_route_passes_customers_where_rounding_makes_that_shorter():
    """Neighbours are 1.4 apart, which rounds to 1, but the last is 4.2 from the depot. Each fills a vehicle."""
    line = gc.Instance(
        coords=[[k, k] for k in range(4)],
        demands=[0, 5, 5, 5],
        capacity=5,
        split_deliveries=True,
        rounding="nearest",
    )
    result = solve(line)
    assert result.feasible and result.cost == result.history[-1].cost == 2 * (1 + 2 + 3)
    assert [(1, 0), (2, 0), (3, 5), (2, 0), (1, 0)] in visits(result)
    for direct in (
        solve(line, shortcuts=False),
        solve(line.replace(service_time=1)),
        solve(line.replace(max_stops=1)),
    ):
        assert direct.feasible and direct.cost > result.cost and all(map(all, direct.quantities))
    assert all(map(all, solve(line.replace(rounding="none")).quantities))


@pytest.mark.parametrize("method", QUICK)
def test_decimal_demands_larger_than_a_vehicle(trio, method):
    result = solve(trio.replace(demands=[0, 0.7, 0.2, 0], capacity=0.3, vehicles=3), method)
    assert result.feasible and result.cost == 60
    assert {amount for route in result.quantities for amount in route} <= {0, 0.1, 0.2, 0.3}


@pytest.mark.parametrize("method", QUICK)
def test_a_warm_start_is_never_lost(method):
    instance = with_splits(case("plain"), 6)
    good = solve(instance, generations=40)
    assert (
        solve(instance, method, initial=good, generations=0).cost
        <= good.cost
        < solve(instance, generations=0).cost
    )
    assert solve(instance, method, initial=[[1, 2, 2], list(range(3, 30))]).feasible


@pytest.mark.parametrize(
    ("routes", "quantities", "faults"),
    [
        ([[1, 2], [2, 3]], [[2, 1], [1, 2]], []),
        ([[1, 2], [2, 3]], None, []),
        ([[2, 1], [1, 2, 3]], None, []),
        ([[1, 2], [2, 3]], [[2, 1], [0.5, 2]], ["customer 2 gets 1.5 of a demand of 2 (routes 1, 2)"]),
        ([[1, 2], [3]], [[2, 2], [2]], ["route 1 carries 4, over the capacity of 3 from customer 2 on"]),
        ([[1, 2], [2]], None, ["customer 3 is missing"]),
    ],
)
def test_quantities_are_checked_or_worked_out(trio, routes, quantities, faults):
    solution = gc.Solution.from_routes(trio, routes, quantities)
    assert solution.violations == faults
    assert list(map(len, solution.quantities)) == list(map(len, routes))


def test_working_out_quantities_moves_earlier_ones(trio):
    chain = trio.replace(demands=[0, 3, 3, 3])
    assert gc.Solution.from_routes(chain, [[1, 2, 3], [1, 2, 3], [1]]).feasible


@pytest.mark.parametrize("suffix", [".sol", ".json", ".csv", ".xlsx", ".geojson"])
def test_every_output_keeps_the_quantities(trio, tmp_path, suffix):
    short = gc.Solution.from_routes(trio, [[1, 2], [2, 3]], [[2, 0.75], [1, 2]])
    gc.write_solution(tmp_path / f"plan{suffix}", trio, short)
    back = gc.read_solution(tmp_path / f"plan{suffix}", trio)
    assert (back.routes, back.quantities, back.feasible) == (short.routes, short.quantities, False)


def test_the_command_line(cli, trio_file, tmp_path):
    outputs = ["-o", tmp_path / "a.sol", "-o", tmp_path / "a.csv", "--plot", tmp_path / "a.svg"]
    report = json.loads(
        cli("solve", trio_file, "--split-deliveries", "--generations", 3, "--json", *outputs).stdout
    )
    assert report["cost"] == 40 and list(map(sum, report["quantities"])) == [3, 3]
    assert vrplib.read_solution(tmp_path / "a.sol")["routes"] == report["routes"]
    with (tmp_path / "a.csv").open() as sheet:
        assert sum(float(row["quantity"]) for row in csv.DictReader(sheet)) == 6
    assert (
        "cost 40, 2 routes, feasible"
        in cli("evaluate", trio_file, tmp_path / "a.sol", "--split-deliveries").stdout
    )
    unsplit = cli("evaluate", trio_file, tmp_path / "a.sol", status=1)
    assert "visited twice" in unsplit.stdout and "--split-deliveries" in unsplit.stderr


def test_a_solution_in_the_dimacs_format(trio, write):
    text = "Route 1: 0 - 1 ( 2 ) - 2 ( 1 ) - 0\nRoute 2: 0 - 2 (1) - 3 (2) - 0\n40\nIntel Xeon\n1.5\n"
    solution = gc.read_solution(write("out.txt", text), trio)
    assert (solution.quantities, solution.stated_cost, solution.feasible) == ([[2, 1], [1, 2]], 40, True)
    with pytest.raises(gc.InputError, match="line 2: route 1 has 2 stops but quantities for 1"):
        gc.read_solution(write("bad.sol", "Route #1: 1 2\nQuantities #1: 2\n"), trio)


def test_vrplib_keeps_the_variant(trio, tmp_path):
    gc.write_instance(tmp_path / "trio.vrp", trio)
    assert gc.read_instance(tmp_path / "trio.vrp").split_deliveries


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRIO[:-5], "line 5: .* 3 customers.* cut off"),
        (TRIO + "1 1\n", "line 7: .* 3 customers, but the file has 15"),
        (TRIO.replace("2 2 2", "2 -2 2"), "line 2: customer 2's demand '-2' is negative"),
        (TRIO.replace("0 0", "0 nan"), "line 3: the coordinate 'nan' is not a number"),
        ("2000000000 5\n", "line 1: 2,000,000,000 customers are past the limit"),
    ],
)
def test_bad_dimacs_files(write, text, message):
    with pytest.raises(gc.InputError, match=message):
        gc.read_instance(write("bad.sd", text), split_deliveries=True)


def test_what_cannot_split_says_so(trio):
    with pytest.raises(gc.InputError, match="ga-ls cannot split"):
        gc.solve(trio, method="ga-ls")
    with pytest.raises(gc.InputError, match="serves each customer whole"):
        gc.Evaluator(trio, "cpu").evaluate([[1, 2, 0, 2, 3]])
    with pytest.raises(gc.InputError, match="one load dimension"):
        trio.replace(demands=np.eye(4, 2, -1), capacity=[1, 1])
    with pytest.raises(gc.InfeasibleError, match="total demand is 20, but 5 vehicles"):
        solve(trio.replace(demands=[0, 20, 0, 0], vehicles=5))
    with pytest.raises(gc.InputError, match="past the limit"):
        solve(trio.replace(demands=[0, 1e6, 0, 0]))


def test_every_public_file_reads(data):
    paths = sorted(data.glob("SDVRP-*/*"))
    instances = {path.stem: gc.read_instance(path, split_deliveries=True) for path in paths}
    assert (len(instances), instances["SD21"].num_customers) == (46, 288)
    assert solve(instances["SD1"]).cost == 22828

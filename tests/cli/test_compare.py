import json

import pytest

# Table 2 of Kir, Yazgan and Tuncel (2017): the company's distance and the algorithm's, over 30 days.
COMPANY = (
    "1732 1912 2601 2405 1427 1176 1397 994 1926 1320 2731 2541 2513 1050 1861 "
    "1819 1752 1057 1204 1187 648 1460 1843 1633 1335 2691 2978 2990 1868 1417"
)
ALGORITHM = (
    "1647 1880 2509 2401 1292 1095 1303 967 1926 1267 2682 2390 2441 1012 1798 "
    "1722 1740 1043 1107 1092 637 1359 1739 1581 1275 2543 2810 2903 1769 1301"
)
QUICK = ["--generations", 2, "--backend", "cpu"]


def test_the_papers_t_test(cli, write):
    rows = [f"{a},{b}" for a, b in zip(COMPANY.split(), ALGORITHM.split(), strict=True)]
    output = cli("compare", "--costs", write("costs.csv", "\n".join(["company,algorithm", *rows]))).stdout
    assert "95% interval 57.66 to 91.47, t = 9.02" in output


def test_a_saving_has_the_decimals_of_its_costs(cli, write):
    output = cli("compare", "--costs", write("costs.csv", "a,b\n403.3411,322.8346\n0.5,0.4321")).stdout
    assert [line.split()[3] for line in output.splitlines()[1:3]] == ["80.51", "0.0679"]


def test_one_day_against_ours_or_another_plan(cli, square_file, write):
    mine, other = (
        write("mine.sol", "Route 1: 1\nRoute 2: 2\nRoute 3: 3 4"),
        write("other.sol", "Route 1: 1 3\nRoute 2: 2 4"),
    )
    report = json.loads(cli("compare", square_file, mine, *QUICK, "--json").stdout)
    assert (report["days"][0]["yours"], report["days"][0]["ours"], report["test"]) == (56, 50, None)
    assert json.loads(cli("compare", square_file, mine, other, "--json").stdout)["total_saving"] == 6


@pytest.mark.parametrize("plans", ["days/{}.plan.csv", "plans/{}.csv"])
def test_a_folder_of_days(cli, write, tmp_path, plans):
    for far, day in enumerate(["mon", "tue", "wed"], 1):
        write(f"days/{day}.csv", f"id,x,y,demand\nD,0,0,0\na,{far},0,1\nb,{far},0,1\n")
        write(plans.format(day), "route,id\n1,a\n2,b\n")
    folders = dict.fromkeys([tmp_path / "days", tmp_path / plans.split("/")[0]])
    report = json.loads(
        cli("compare", *folders, "--capacity", 2, *QUICK, "--json", "-o", tmp_path / "ours").stdout
    )
    assert [(day["day"], day["saving"]) for day in report["days"]] == [("mon", 2), ("tue", 4), ("wed", 6)]
    assert report["test"]["t"] == pytest.approx(2 * 3**0.5)
    assert len(list((tmp_path / "ours").iterdir())) == 3
    (tmp_path / plans.format("tue")).unlink()
    assert "tue.csv: has no plan" in cli("compare", *folders, "--capacity", 2, status=2).stderr


def test_an_infeasible_plan_is_flagged(cli, square_file, write):
    result = cli("compare", square_file, write("mine.sol", "Route 1: 1 2"), *QUICK, status=1)
    assert "18 (infeasible)" in result.stdout and "customer 3 (id 4) is missing" in result.stderr

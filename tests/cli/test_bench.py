import csv
import json

import pytest
from host.real_cupy import real_cupy

MAIN = {"decode", "repair", "two_opt", "evaluate", "costs", "pipeline"}


def test_the_report_in_every_form(cli, tmp_path):
    sweep = [
        "--population",
        "8,20",
        "--threads",
        "1,2",
        "--repeats",
        3,
        "--backend",
        "cpu",
        "--max-seconds",
        1e9,
    ]
    files = ["--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png"]
    report = json.loads(cli("bench", *sweep, *files, "--json").stdout)
    rows = report["results"]
    assert {(row["operator"], row["threads"], row["population"]) for row in rows} >= {
        (operator, threads, population) for operator in MAIN for threads in (1, 2) for population in (8, 20)
    }
    for row in rows:
        assert row["min_seconds"] <= row["median_seconds"] <= row["max_seconds"]
        assert row["plans_per_second"] == pytest.approx(row["population"] / row["median_seconds"])
        assert (row["moves_per_second"] is not None) == (row["operator"] in ("two_opt", "ruin_recreate"))
        assert row["operator"] != "decode" or row["peak_bytes"] >= 400 * row["population"]
    listed = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [line["operator"] for line in listed] == [row["operator"] for row in rows]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert report["machine"]["cpu"] in cli("bench", "example", *sweep).stdout


def test_calls_that_would_take_too_long_are_named(cli):
    output = cli(
        "bench", "example", "--population", "4,8", "--backend", "cpu", "--threads", 1, "--max-seconds", 0
    )
    assert "decode at 8 on cpu x1" in output.stdout


def test_a_gpu_gets_transfers_and_a_speed_up(cli):
    with real_cupy():
        report = json.loads(cli("bench", "example", "--population", 2, "--repeats", 1, "--json").stdout)
    on_gpu = {row["operator"]: row for row in report["results"] if row["backend"] == "cuda"}
    assert on_gpu.keys() >= {*MAIN, "upload_genes", "download_plans"}
    assert all(on_gpu[operator]["speedup_over_cpu"] > 0 for operator in MAIN)
    assert report["compile_seconds"].keys() == {"cpu", "cuda"}


def test_a_wrong_result_is_never_timed(cli):
    with real_cupy(edit=lambda code: code.replace("out[index] = cost;", "out[index] = cost + 1;")):
        result = cli("bench", "example", "--population", 2, "--backend", "cuda", status=1)
    assert "costs on cuda differs" in result.stderr and result.stdout == ""

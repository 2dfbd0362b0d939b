"""A time limit is spent searching, and a run that could not search says so."""

import threading
import time
import warnings

import pytest
from gpu_cvrp.cpu_fallback.compiler.jit import entry

import gpu_cvrp as gc
from gpu_cvrp import stopwatch
from gpu_cvrp.diagnostics.cases import case, with_splits


@pytest.fixture
def hours(monkeypatch):
    """A list, each of whose entries has put the clock forward by an hour."""
    passed, real = [], time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: real() + 3600 * len(passed))
    return passed


def test_a_stopwatch_stands_still_while_its_own_thread_compiles(hours):
    others, readings = [], []
    elsewhere = threading.Thread(target=lambda: others.append(stopwatch.Stopwatch()))
    elsewhere.start(), elsewhere.join()
    own = stopwatch.Stopwatch(3600)
    with stopwatch.untimed():
        with stopwatch.untimed():
            hours.append(1)
        hours.append(1)
        reader = threading.Thread(target=lambda: readings.append(own.elapsed()))
        reader.start(), reader.join()
    hours.append(1)
    assert [round(x / 3600) for x in (*readings, own.elapsed(), others[0].elapsed())] == [1, 2, 3]


def test_a_twin_that_is_compiled_in_the_middle_of_a_run_is_not_timed(hours, monkeypatch):
    twin = entry(lambda: 1)
    monkeypatch.setattr(twin._cache, "load_overload", lambda *arguments: hours.append(1))
    result = gc.solve(
        case("plain"), time_limit=1000, generations=3, backend="cpu", callback=lambda _: not twin()
    )
    assert hours and result.generations == 3


def test_a_run_without_a_generation_warns():
    with pytest.warns(
        gc.CvrpWarning, match="plain: the time limit of 0 s ran out before the first generation"
    ):
        assert gc.solve(case("plain"), time_limit=0, backend="cpu").feasible


def test_a_batch_warns_once_and_counts_its_instances():
    hopeless = case("plain").replace(capacity=5)
    batch = gc.Batch.of([case("plain"), case("ties"), with_splits(case("ties")), hopeless])
    with pytest.warns(gc.CvrpWarning, match="before the first generation for 3 of 4 instances") as caught:
        gc.solve(batch, time_limit=0, backend="cpu")
    assert len(caught) == 1


@pytest.mark.parametrize("asked", [{"generations": 0, "time_limit": 0}, {"callback": lambda progress: True}])
def test_no_warning_where_the_caller_wanted_no_generation(asked):
    with warnings.catch_warnings(action="error"):
        assert gc.solve(case("plain"), backend="cpu", **asked).generations == 0
        assert gc.solve(gc.Batch.of([case("plain")]), backend="cpu", **asked)[0].generations == 0

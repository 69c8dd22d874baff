"""Curves that workers follow are, to the last digit, those that one process finds."""

import subprocess
import sys
import time

import psutil
import pytest

import dynsys
from continuation.search import parallel
from continuation.space.effort import Effort
from continuation.worker.pool import shared_pool
from dynsys.output.storage import to_json
from tests.verbs.diagrams.oracle import cases

HENON = next(case for case in cases("diagrams.json") if case["name"] == "hen-in-alpha-beta")
BAUTIN = {
    "parameters": {"a": 0, "b": 0},
    "domain": "real",
    "definitions": {"g": "a + b*(x^2 + y^2) - (x^2 + y^2)^2"},
    "equations": {"x": "g*x - y", "y": "g*y + x"},
}
SEARCHES = {
    "forced": ("snail", {"epsilon": (0, 0.1), "nu0": (0.2, 0.35)}, 1),
    "free": (BAUTIN, {"a": (-1, 1), "b": (-1, 1.5)}, 0),
    "map": (HENON["model"], HENON["vary"], 1),
}
SCRIPT = """
import dynsys
from continuation.search import parallel
import psutil

print("started")
parallel._WORTHWHILE_SECONDS = 0
dynsys.diagram("snail", {"beta": (1e-7, 1e-4), "chi": (1e-7, 1e-4)}, cycles=False, processes=2)
print(*(child.pid for child in psutil.Process().children()))
"""


def found(search, processes):
    model, vary, depth = SEARCHES[search]
    content = dynsys.diagram(model, vary, depth=depth, processes=processes).to_dict()
    return to_json([content[key] for key in ("points", "branches", "landmarks", "gaps")])


@pytest.fixture
def pool():
    """With its worker ready, so that it takes part from the first curve on."""
    pool, deadline = shared_pool(f"{parallel.__name__}:follow_for_caller", 1), time.monotonic() + 120
    while not pool.is_ready:
        assert time.monotonic() < deadline
        pool.fill()
        time.sleep(0.05)
    return pool


@pytest.fixture
def collected(monkeypatch):
    """For each path of a search, what came of it from a worker."""
    outcomes, collect = [], parallel.Crew.collect

    def noting(self, *arguments):
        outcomes.append(path := collect(self, *arguments))
        return path

    monkeypatch.setattr(parallel.Crew, "collect", noting)
    return outcomes


@pytest.mark.parametrize("search", SEARCHES)
def test_the_result_does_not_depend_on_the_number_of_processes(search, pool, collected):
    alone = found(search, 1)
    assert not any(collected)
    assert found(search, 2) == alone
    assert any(collected)


def test_a_search_that_runs_out_of_work_stops_at_the_same_place(pool, monkeypatch):
    monkeypatch.setattr(Effort, "is_spent", property(lambda self: self.left < Effort().left - 1.5e5))
    monkeypatch.setattr(Effort, "is_overdrawn", property(lambda self: self.left < Effort().left - 1.6e5))
    alone = found("forced", 1)
    assert "limit of work" in alone
    assert found("forced", 2) == alone


def test_a_lost_worker_changes_nothing(pool, monkeypatch):
    alone, submit, submitted = found("free", 1), pool.submit, []

    def fatal(*arguments):
        submitted.append(submit(*arguments))
        if len(submitted) == 2:
            pool.kill()
        return submitted[-1]

    monkeypatch.setattr(pool, "submit", fatal)
    assert found("free", 2) == alone
    assert len(submitted) >= 2


def test_a_script_without_a_guard_runs_once_and_leaves_no_worker(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    greeting, worker = run.stdout.split()
    assert greeting == "started"
    assert not psutil.pid_exists(int(worker))


@pytest.mark.parametrize("processes", [0, -1, 1.5, "2"])
def test_a_bad_number_of_processes_is_refused(processes):
    with pytest.raises(dynsys.InputError, match=r"processes: .* whole number"):
        dynsys.diagram("lorenz", {"rho": (1, 2)}, processes=processes)

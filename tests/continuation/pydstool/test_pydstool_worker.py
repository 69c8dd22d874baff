"""The worker process: isolation, failures, and what is left behind. Also what the engine refuses."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import dynsys
from continuation.pydstool.engine import in_own_process
from continuation.results import Point

SCRIPT = """
import sys
import numpy, scipy.special
import dynsys

print("started")
before = [dict(vars(module)) for module in (numpy, scipy, scipy.special)]
model = dynsys.load({"equations": {"x": "p - x^2"}, "parameters": {"p": 1}, "domain": "real"})
(fold,) = dynsys.diagram(model, {"p": (-1, 1)}, engine="pydstool").points
assert abs(fold.parameters["p"]) < 1e-9
for module, names in zip((numpy, scipy, scipy.special), before):
    assert all(vars(module)[name] is value for name, value in names.items())
    # A submodule appears in its package when it is first imported.
    assert all(isinstance(vars(module)[name], type(sys)) for name in vars(module).keys() - names.keys())
assert not hasattr(numpy, "Inf")
assert not {"PyDSTool", "parser", "symbol"} & sys.modules.keys()
"""
WAITING = """
from continuation.pydstool.engine import in_own_process
in_own_process("time:sleep", 600)
"""


@pytest.fixture
def leaves_no_process():
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


def test_script_without_a_guard_runs_once_keeps_its_numpy_and_gains_no_files(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "started\n"), run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


def test_crash_is_a_computation_error_with_its_status(leaves_no_process):
    with pytest.raises(dynsys.ComputationError, match=r"worker crashed \(exit status 7\)"):
        in_own_process("os:_exit", 7)


def test_hang_is_a_computation_error(leaves_no_process):
    with pytest.raises(dynsys.ComputationError, match="no progress for 1 seconds"):
        in_own_process("time:sleep", 600, patience=1)


def test_exception_in_the_worker_is_named(leaves_no_process):
    with pytest.raises(dynsys.ComputationError, match="ZeroDivisionError"):
        in_own_process("operator:truediv", 1, 0)


def test_worker_prints_nothing_and_its_notices_reach_the_callers_stderr(capsys):
    in_own_process("builtins:print", "chatter")
    in_own_process("warnings:showwarning", "a notice", UserWarning, "somewhere", 1)
    shown = capsys.readouterr()
    assert shown.out == ""
    assert "a notice" in shown.err


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_worker_does_not_outlive_a_caller_that_is_stopped(stop):
    caller = psutil.Popen([sys.executable, "-c", WAITING], stderr=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 60
        while not (workers := caller.children()) or workers[0].num_threads() < 2:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        caller.send_signal(signal.Signals[stop])
        caller.wait(60)
        while is_running(workers[0]):
            assert time.monotonic() < deadline + 60
            time.sleep(0.05)
    finally:
        if caller.poll() is None:
            caller.kill()


def is_running(worker):
    try:
        return worker.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_unknown_engine_is_refused_with_a_suggestion():
    with pytest.raises(dynsys.InputError, match='Did you mean "pydstool"'):
        dynsys.diagram("lorenz", {"rho": (1, 2)}, engine="PyDSTool")


def test_start_on_a_limit_cycle_is_refused_by_name():
    fold = Point("LPC", {"rho": 1.5}, {}, label="LPC1", orbit={})
    with pytest.raises(dynsys.InputError, match="LPC1 lies on a limit cycle"):
        dynsys.diagram("lorenz", {"rho": (1, 2)}, engine="pydstool", start=fold)


def test_large_forced_model_is_refused_by_its_size():
    equations = {f"x{i}": f"p*cos(t) - {i + 1}*x{i}" for i in range(26)}
    model = dynsys.load({"equations": equations, "parameters": {"p": 1}})
    with pytest.raises(dynsys.InputError, match=r"at most 25 states .* has 26"):
        dynsys.diagram(model, {"p": (1, 2)}, engine="pydstool")

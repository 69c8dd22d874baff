"""The disk cache, from fresh processes as users meet it."""

import os
import subprocess
import sys

import pytest

from symbolic.codegen import cache

SCRIPT = """
from symbolic.codegen import native
ir = "define double @f() {\\nret double 42.0\\n}"
from ctypes import CFUNCTYPE, c_double
print(CFUNCTYPE(c_double)(*native.load(ir, ["f"], optimize=True))())
"""
CALLER = """
from symbolic.codegen import jit
from callee import inner
@jit
def outer(x):
    return inner(x)
print(outer(2.0))
"""
CALLEE = "from symbolic.codegen import jit\n@jit\ndef inner(x):\n    return {} * x\n"


def start(script, folder):
    environment = os.environ | {"DYNSYS_CACHE_DIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *script], env=environment, **pipes)


def outcome(process):
    """What it printed, and whether it said that it was compiling."""
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    return out.strip(), "Compiling" in err


def test_processes_that_start_together_leave_one_entry_that_the_next_uses(tmp_path):
    together = [start(["-c", SCRIPT], tmp_path) for _ in range(2)]
    values, compiled = zip(*map(outcome, together), strict=True)
    assert values == ("42.0", "42.0") and any(compiled)
    assert len(list(tmp_path.iterdir())) == 1
    assert outcome(start(["-c", SCRIPT], tmp_path)) == ("42.0", False)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:40] + b"?" + b[41:]])
def test_damaged_entry_counts_as_absent_and_is_replaced(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("DYNSYS_CACHE_DIR", str(tmp_path))
    cache.write("entry", b"some object code")
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cache.read("entry") is None
    cache.write("entry", b"some object code")
    assert cache.read("entry") == b"some object code"


def test_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").write_text("")
    assert outcome(start(["-c", SCRIPT], tmp_path / "file" / "cache")) == ("42.0", True)


@pytest.mark.slow
def test_shared_code_is_compiled_again_after_damage_or_a_change_in_what_it_calls(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(3))

    def run():
        return outcome(start([str(tmp_path / "caller.py")], tmp_path / "cache"))

    assert [run(), run()] == [("6.0", True), ("6.0", False)]
    for path in (tmp_path / "cache").iterdir():
        path.write_bytes(path.read_bytes()[:100])
    assert run() == ("6.0", True)
    (tmp_path / "callee.py").write_text(CALLEE.format(5))
    assert run() == ("10.0", True)

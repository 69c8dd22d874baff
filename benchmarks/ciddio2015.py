"""How long `dynsys reproduce` takes from the command line, with an empty cache and then with a full one."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.report import show


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        caches = {name: os.path.join(folder, name) for name in ("DYNSYS_CACHE_DIR", "NUMBA_CACHE_DIR")}
        command = [sys.executable, "-m", "dynsys", "reproduce", "--out", os.path.join(folder, "out")]
        for cache in ("cold", "warm"):
            start, before = time.perf_counter(), os.times().children_user
            subprocess.run(command, check=True, capture_output=True, env=os.environ | caches)
            show(f"dynsys reproduce, {cache} cache, wall time", time.perf_counter() - start, "s", at_most=180)
            # Windows does not report the time of child processes.
            if used := os.times().children_user - before:
                show(f"dynsys reproduce, {cache} cache, CPU time with PyDSTool's", used, "s")

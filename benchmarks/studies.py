"""How long each study of prevalence takes, from the command line."""

import subprocess
import sys
import tempfile
import time

from benchmarks.report import show


def run() -> None:
    for study in ("oliveira-prado", "cohen1977", "gurarie2015"):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            command = [sys.executable, "-m", "dynsys", "reproduce", study, "--out", folder]
            subprocess.run(command, check=True, capture_output=True)
            show(f"dynsys reproduce {study}, wall time", time.perf_counter() - start, "s", at_most=120)

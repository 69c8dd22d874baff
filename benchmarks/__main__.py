"""`python -m benchmarks [TOPIC ...]` runs every module here that has a `run`, or the ones named."""

import os
import pkgutil
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path

_HELPERS = ("__main__", "browser", "conformance", "report")


def run_topic(topic: str) -> None:
    module = import_module(f"benchmarks.{topic}")
    print(f"\n{topic}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
    module.run()


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    known = [m.name for m in pkgutil.iter_modules([str(Path(__file__).parent)]) if m.name not in _HELPERS]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"There is no topic {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)
    # Each in a process of its own, so that none inherits another's heap or workers.
    code = "import sys; from benchmarks.__main__ import run_topic; run_topic(sys.argv[1])"
    topics = sys.argv[1:] or known
    if failed := [topic for topic in topics if subprocess.call([sys.executable, "-c", code, topic])]:
        sys.exit(f"These topics did not finish: {', '.join(failed)}.")


if __name__ == "__main__":
    main()

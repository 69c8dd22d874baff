"""`python -m benchmarks [TOPIC ...]` runs every module here that has a `run`, or the ones named."""

import os
import pkgutil
import platform
import sys
from importlib import import_module

import benchmarks


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    topics = sys.argv[1:] or [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name[0] != "_"]
    for topic in topics:
        module = import_module(f"benchmarks.{topic}")
        if hasattr(module, "run"):
            print(f"\n{topic}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
            module.run()


if __name__ == "__main__":
    main()

"""Check every `.ode` and SBML file under the given folders, and count the outcomes folder by folder."""

import argparse
import logging
import sys
import traceback
from collections import Counter, defaultdict
from pathlib import Path

import dynsys
from benchmarks.conformance import Outcome, sbml, xppaut
from benchmarks.conformance.diagrams import trial


def outcome(path: Path) -> Outcome:
    try:
        return xppaut.check(path) if path.suffix == ".ode" else sbml.check(path)
    except dynsys.DynsysError as error:
        message = str(error).removeprefix(f"{path}, ")
        return Outcome("refused for a named construct" if "not supported" in message else "FAILS", message)
    except Exception:  # noqa: BLE001 (counting tracebacks is the point)
        return Outcome("TRACEBACK", traceback.format_exc(limit=-3))


def options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.conformance", description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, metavar="FOLDER_OR_FILE")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the files with this in their path")
    parser.add_argument(
        "--diagrams", type=Path, metavar="RESULTS", help="run the diagram trial, resuming from this folder"
    )
    parser.add_argument("--again", choices=["failures", "all"], help="repeat diagrams that have a result")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="diagrams to compute at once")
    return parser.parse_args(arguments)


def main(arguments: list[str]) -> int:
    given = options(arguments)
    found = [file for path in given.paths for file in (path, *sorted(path.rglob("*")))]
    files = [file for file in found if file.suffix in (".ode", ".xml", ".sbml") and file.is_file()]
    files = [file for file in files if given.only in str(file)]
    if not files:
        sys.exit("Give folders that hold .ode or SBML files: python -m benchmarks.conformance FOLDER...")
    logging.getLogger("dynsys").setLevel(logging.ERROR)
    if given.diagrams:
        return trial.run(files, given.diagrams, given.again, max(1, given.jobs))
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for file in files:
        verdict, detail = outcome(file)
        counts[f"{file.parent.name} {sbml.level_of(file)}".strip()][verdict] += 1
        if detail:
            print(f"{file.name}: {verdict}: {detail}", flush=True)
    for group, verdicts in sorted(counts.items()):
        print(f"\n{group}: {verdicts.total()} files")
        for verdict, count in verdicts.most_common():
            print(f"  {count:4d} {verdict}")
    return any(verdict.isupper() for verdicts in counts.values() for verdict in verdicts)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

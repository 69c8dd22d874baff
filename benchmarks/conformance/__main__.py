"""Check every `.ode` and SBML file under the given folders, and count the outcomes folder by folder."""

import logging
import sys
import traceback
from collections import Counter, defaultdict
from pathlib import Path

import dynsys
from benchmarks.conformance import Outcome, sbml, xppaut


def outcome(path: Path) -> Outcome:
    try:
        return xppaut.check(path) if path.suffix == ".ode" else sbml.check(path)
    except dynsys.DynsysError as error:
        message = str(error).removeprefix(f"{path}, ")
        return Outcome("refused for a named construct" if "not supported" in message else "FAILS", message)
    except Exception:  # noqa: BLE001 (counting tracebacks is the point)
        return Outcome("TRACEBACK", traceback.format_exc(limit=-3))


def main(arguments: list[str]) -> int:
    found = [file for path in map(Path, arguments) for file in (path, *sorted(path.rglob("*")))]
    files = [file for file in found if file.suffix in (".ode", ".xml", ".sbml") and file.is_file()]
    if not files:
        sys.exit("Give folders that hold .ode or SBML files: python -m benchmarks.conformance FOLDER...")
    logging.getLogger("dynsys").setLevel(logging.ERROR)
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

"""What a study writes to: text, figures with their data, and checks."""

from __future__ import annotations

import sys
from collections.abc import Collection, Mapping
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import dynsys
from dynsys.output import documents, storage
from dynsys.output.documents import Block, Document, Heading, Inline, Link, Paragraph, Strong, Table
from dynsys.output.documents.blocks import Content, parts_of
from dynsys.output.documents.formulas import equation_lines, typeset
from dynsys.studies.reproduction import Check, Reproduction, Status, shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dynsys.model.model import Model
    from dynsys.verbs.verification import Verification

Columns = Mapping[str, Any]
"""Arrays by heading. They are flattened, and may differ in length."""

_TONES: dict[Status, Any] = {"agrees": "good", "differs": "", "failed": "bad"}


class Report:
    """A study's page in the making. Figures and data go to the folder at once; `finish` writes the page."""

    def __init__(self, study: str, title: str, folder: Path) -> None:
        self.study, self.title, self.folder = study, title, folder
        self._blocks: list[Block] = []
        self._files: list[Path] = []
        self._checks: list[Check] = []
        # Writing now tells the user of an unusable folder before the computation, not after it.
        storage.write_text(folder / ".probe", "").unlink(missing_ok=True)

    def add(self, *blocks: Block) -> None:
        self._blocks += blocks

    def section(self, heading: str, *text: Inline) -> None:
        """Start a section, with its first paragraph if given, and say so on stderr."""
        print(f"  {heading}", file=sys.stderr, flush=True)
        self.add(Heading(heading), *([Paragraph(*text)] if text else []))

    def equations(self, model: Model) -> None:
        self.add(*equation_lines(model.system, partial(typeset, model.system)))

    def figure(
        self, stem: str, figure: Figure, caption: Content, data: Columns | Mapping[str, Columns]
    ) -> None:
        """Save and close a figure, and show it with links to its PDF and data.

        `data` is one table, saved as `stem`.csv, or several by name, saved as `stem`-`name`.csv.
        """
        picture, pdf = storage.write_figure(figure, self.folder / stem)
        self._files += [picture, pdf]
        several = all(isinstance(table, Mapping) for table in data.values())
        tables = {f"{stem}-{name}": table for name, table in data.items()} if several else {stem: data}
        links = [Link(pdf.name, pdf.name), *(self.data(name, table) for name, table in tables.items())]
        spaced = [part for link in links for part in (" ", link)]
        self.add(documents.Figure(picture.name, [*parts_of(caption), *spaced]))

    def data(self, stem: str, columns: Columns) -> Link:
        """Save a table as `stem`.csv, and return a link to it."""
        rows = zip_longest(*(np.ravel(column).tolist() for column in columns.values()), fillvalue="")
        path = storage.write_csv(self.folder / f"{stem}.csv", list(columns), rows)
        self._files.append(path)
        return Link(path.name, path.name)

    def attach(self, paths: Collection[Path]) -> None:
        """List files that the study saved inside the folder itself, such as a stored result."""
        self._files += paths

    def check(
        self,
        name: str,
        expected: float | str,
        computed: float | str,
        agrees: bool,
        *,
        source: str = "paper",
        note: str = "",
    ) -> None:
        """Record a comparison. Disagreeing with the paper is a finding; with any other source, a failure."""
        status: Status = "agrees" if agrees else "differs" if source == "paper" else "failed"
        expected, computed = (v if isinstance(v, str) else float(v) for v in (expected, computed))
        self._checks.append(Check(self.study, name, source, expected, computed, status, note))

    def expect(
        self, name: str, expected: str, computed: str, *, source: str = "paper", note: str = ""
    ) -> None:
        """Check a word, such as the kind of an attractor."""
        self.check(name, expected, computed, computed == expected, source=source, note=note)

    def compare(
        self,
        name: str,
        expected: float,
        computed: float,
        *,
        within: float,
        source: str = "paper",
        note: str = "",
    ) -> None:
        """Check a number to an absolute tolerance, which for a printed value is half its last digit."""
        self.check(name, expected, computed, abs(computed - expected) <= within, source=source, note=note)

    def claims(self) -> Verification:
        """Verify the study's claims file, show the verdicts, and record each refutation as a difference."""
        verification = dynsys.verify(self.study)
        self.attach(verification.save(self.folder))
        self.section(
            "The paper's claims",
            "Each verdict is derived. The arguments are in ",
            Link("verification.html", "verification.html"),
            ".",
        )
        self.add(verification.blocks[-1])
        decided = sum(claim.verdict != "undecided" for claim in verification)
        total = len(verification.claims)
        self.compare("Claims proved, supported or refuted", total, decided, within=0, source="required")
        for claim in verification:
            if claim.verdict == "refuted":
                self.expect(f"Claim {claim.id}", "holds", "refuted", note=claim.reason)
        return verification

    def failure(self, reason: str) -> None:
        """Record that the study stopped early. What it had made by then is kept."""
        self.expect("The study runs to its end", "yes", "no", source="required", note=reason)

    def finish(self) -> Reproduction:
        files = ("index.html", *(path.relative_to(self.folder).as_posix() for path in self._files))
        result = Reproduction(self.study, self.title, self.folder, files, tuple(self._checks))
        checks: list[Block] = [
            Heading("Paper against computed"),
            Paragraph(f"Checks: {result.tally()}."),
            Table(
                ["Quantity", "Expected", "Source", "Computed", "Result", "Note"], [*map(_row, self._checks)]
            ),
        ]
        storage.write_text(result.index, Document(self.title, [*self._blocks, *checks]).html())
        result.save(self.folder)
        return result


def _row(check: Check) -> list[Content]:
    status = Strong(check.status, _TONES[check.status])
    return [check.name, shown(check.expected), check.source, shown(check.computed), status, check.note]

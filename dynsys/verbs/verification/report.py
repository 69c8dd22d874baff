"""Judgements as findings, and as a document."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

from dynsys.output.documents import (
    Block,
    Document,
    Formula,
    Heading,
    Inline,
    Math,
    Paragraph,
    Strong,
    Table,
    listed,
    plain,
)
from dynsys.output.documents.blocks import Content
from dynsys.output.documents.terminal import line_of
from dynsys.verbs.verification.judging import Judgement
from dynsys.verbs.verification.notation import Notation
from dynsys.verbs.verification.result import Finding
from symbolic.claims.theorems.ground.prose import Passage
from symbolic.signs.formulas import Step

_TONES: dict[str, Literal["good", "bad"]] = {"proved": "good", "refuted": "bad", "malformed": "bad"}
_LONGEST_INLINE = 80
_MOST_STEPS_PRINTED = 60


class ClaimReport:
    """One judgement, written out once for the finding, its section and its row of the table."""

    def __init__(self, judgement: Judgement) -> None:
        self._judgement, self._outcome = judgement, judgement.outcome
        self._notation = notation = Notation(judgement.scope)
        self._statement = notation.sentence(judgement.statement)
        self._assumptions = notation.assumptions()
        self._provisos = [notation.condition(proviso) for proviso in self._outcome.provisos]
        self._lines = [_line(step, notation) for step in self._outcome.steps]
        self._new_names = notation.new_names()
        self.word = "malformed" if judgement.error else self._outcome.verdict

    def finding(self) -> Finding:
        judgement, outcome = self._judgement, self._outcome
        steps = zip(outcome.steps, self._lines, strict=True)
        point = None if outcome.counterexample is None else self._notation.with_fixed(outcome.counterexample)
        return Finding(
            id=judgement.id,
            verdict=outcome.verdict,
            statement=" ".join(line_of(self._statement).split()),
            reason=outcome.reason,
            source=judgement.source,
            assumptions=[math.text for math in self._assumptions],
            provisos=[math.text for math in self._provisos],
            argument=[
                *(f"Let {math.text}" for math in self._new_names),
                *("  " * step.depth + line_of(line) for step, line in steps),
            ],
            counterexample=None if point is None else {x.name: plain(value) for x, value in point.items()},
            error=judgement.error,
        )

    def row(self) -> list[Content]:
        judgement = self._judgement
        brief = ["[a long formula]" if isinstance(p, Math) and _is_long(p) else p for p in self._statement]
        return [judgement.id, self._verdict(), judgement.source, judgement.error or [*brief, *self._limits()]]

    def section(self) -> list[Block]:
        judgement, outcome = self._judgement, self._outcome
        blocks: list[Block] = [Heading([f"{judgement.id}: ", self._verdict()], 2)]
        if judgement.error:
            return [*blocks, Paragraph(judgement.error)]
        if self._statement:
            blocks += _flowed(
                [f"Claim ({judgement.source}): " if judgement.source else "Claim: ", *self._statement, "."]
            )
        blocks += _displayed("Here", self._notation.definitions())
        if self._assumptions:
            blocks.append(Paragraph("Assumed: ", *listed(self._assumptions, ", "), "."))
        if judgement.note:
            blocks.append(Paragraph(judgement.note))
        blocks.append(Paragraph(self._verdict(capital=True), *self._limits(), ". ", outcome.reason))
        if outcome.counterexample:
            blocks += _flowed(
                ["Counterexample: ", *listed(self._notation.free_values(outcome.counterexample), ", "), "."]
            )
        return blocks + _displayed("For short, write", self._new_names) + self._argument()

    def _verdict(self, *, capital: bool = False) -> Strong:
        return Strong(self.word.capitalize() if capital else self.word, _TONES.get(self.word, ""))

    def _limits(self) -> list[Inline]:
        return [" (where ", *listed(self._provisos, ", "), ")"] if self._provisos else []

    def _argument(self) -> list[Block]:
        """Steps run on as prose. A new part of the argument, or a new case, starts a paragraph."""
        steps = self._outcome.steps
        paragraphs: list[list[Inline]] = []
        for step, line, after in zip(
            steps, self._lines[:_MOST_STEPS_PRINTED], [*steps[1:], None], strict=False
        ):
            is_bare = step.formula is None and (after is None or not after.depth)
            is_own = isinstance(step, Passage) or step.text == "Case"
            if not paragraphs or (step.depth == 0 and not is_bare) or is_own:
                paragraphs.append([])
            runs_on = after is not None and not after.text[:1].isupper() and after.depth > 0
            paragraphs[-1] += [*line, " " if step.formula is None else ", " if runs_on else ". "]
        blocks = [block for parts in paragraphs for block in _flowed(parts)]
        if (more := len(steps) - _MOST_STEPS_PRINTED) > 0:
            blocks.append(Paragraph(f"The other {more} steps are in the JSON."))
        return blocks


def document(title: str, reports: Sequence[ClaimReport]) -> Document:
    """The table comes last, where a terminal leaves it in view."""
    counts = Counter(report.word for report in reports)
    caption = ", ".join(f"{count} {word}" for word, count in counts.most_common()) + "."
    table = Table(["Claim", "Verdict", "Source", "Statement"], [report.row() for report in reports], caption)
    return Document(
        title, [*(block for report in reports for block in report.section()), Heading("Verdicts"), table]
    )


def _displayed(lead: str, formulas: Sequence[Math]) -> list[Block]:
    return [Paragraph(lead), *map(Formula, formulas)] if formulas else []


def _line(step: Step, notation: Notation) -> list[Inline]:
    if isinstance(step, Passage):
        return notation.passage(step.words)
    if step.formula is None:
        return [step.text]
    math = notation.math(step.formula, abbreviated=not step.is_termwise)
    return [f"{step.text} " if step.text else "", math]


def _is_long(math: Math) -> bool:
    return len(math.text) > _LONGEST_INLINE or "\n" in math.text


def _flowed(parts: Sequence[Inline]) -> list[Block]:
    """A paragraph, broken by the formulas that need a line of their own."""
    blocks: list[Block] = []
    run: list[Inline] = []
    for part in parts:
        if isinstance(part, Math) and _is_long(part):
            blocks += [Paragraph(*run), Formula(part)] if run else [Formula(part)]
            run = []
        elif run or not isinstance(part, str):
            run.append(part)
        elif words := part.lstrip("., "):
            run.append(words)
    return [*blocks, Paragraph(*run)] if run else blocks

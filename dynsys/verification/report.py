"""Judgements as findings, and as a document."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

from dynsys.documents import Block, Document, Formula, Heading, Inline, Math, Paragraph, Strong, Table, plain
from dynsys.documents.terminal import line_of
from dynsys.verification.judging import Judgement
from dynsys.verification.notation import Notation
from dynsys.verification.result import Finding
from symbolic.signs.formulas import Step

_TONES: dict[str, Literal["good", "bad"]] = {"proved": "good", "refuted": "bad"}
_LONGEST_INLINE = 60
_MOST_STEPS_PRINTED = 60


def finding(judgement: Judgement) -> Finding:
    outcome, notation = judgement.outcome, Notation(judgement.scope)
    point = outcome.counterexample
    return Finding(
        id=judgement.id,
        verdict=outcome.verdict,
        statement=" ".join(line_of(notation.sentence(judgement.statement)).split()),
        reason=outcome.reason,
        source=judgement.source,
        assumptions=[math.text for math in notation.assumptions()],
        provisos=[notation.condition(proviso).text for proviso in outcome.provisos],
        argument=["  " * step.depth + line_of(_line(step, notation)) for step in outcome.steps],
        counterexample=None
        if point is None
        else {x.name: plain(v) for x, v in notation.with_fixed(point).items()},
        error=judgement.error,
    )


def document(title: str, judged: Sequence[Judgement], findings: Sequence[Finding]) -> Document:
    """The table comes last, where a terminal leaves it in view."""
    blocks = [block for judgement in judged for block in _section(judgement)]
    counts = Counter("malformed" if found.error else found.verdict for found in findings)
    caption = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()) + "."
    rows = [[j.id, _verdict(j), j.source, _brief(j)] for j in judged]
    return Document(
        title,
        [*blocks, Heading("Verdicts"), Table(["Claim", "Verdict", "Source", "Statement"], rows, caption)],
    )


def _verdict(judgement: Judgement) -> Strong:
    if judgement.error:
        return Strong("malformed", "bad")
    return Strong(judgement.outcome.verdict, _TONES.get(judgement.outcome.verdict, ""))


def _brief(judgement: Judgement) -> list[Inline]:
    notation = Notation(judgement.scope)
    parts = notation.sentence(judgement.statement)
    parts = ["(see above)" if isinstance(p, Math) and _is_long(p) else p for p in parts]
    return [judgement.error] if judgement.error else [*parts, *_limits(judgement, notation)]


def _limits(judgement: Judgement, notation: Notation) -> list[Inline]:
    provisos = [notation.condition(proviso) for proviso in judgement.outcome.provisos]
    return [" (where ", *_joined(provisos), ")"] if provisos else []


def _joined(parts: Sequence[Inline]) -> list[Inline]:
    return [piece for part in parts for piece in (", ", part)][1:]


def _section(judgement: Judgement) -> list[Block]:
    outcome, notation = judgement.outcome, Notation(judgement.scope)
    blocks: list[Block] = [Heading([f"{judgement.id}: ", _verdict(judgement)], 2)]
    if judgement.error:
        return [*blocks, Paragraph(judgement.error)]
    if judgement.statement:
        lead = f"Claim ({judgement.source}): " if judgement.source else "Claim: "
        blocks += _flowed([lead, *notation.sentence(judgement.statement), "."])
    for name, meaning in notation.definitions():
        blocks.append(Formula(name + Math(" = ", "=") + meaning))
    if assumed := notation.assumptions():
        blocks += _flowed(["Assumed: ", *_joined(assumed), "."])
    blocks += [Paragraph(judgement.note)] * bool(judgement.note)
    blocks.append(Paragraph(_verdict(judgement), *_limits(judgement, notation), ". ", outcome.reason))
    if outcome.counterexample and (free := notation.free(outcome.counterexample)):
        blocks += _flowed(["Counterexample: ", *_joined(free), "."])
    return blocks + _argument(outcome.steps, notation)


def _argument(steps: Sequence[Step], notation: Notation) -> list[Block]:
    """Steps run on as prose; each that opens a part of the argument starts a paragraph."""
    paragraphs: list[list[Inline]] = []
    for before, step in zip([None, *steps], steps[:_MOST_STEPS_PRINTED], strict=False):
        if before is None or step.depth == 0 or step.text == "Case":
            paragraphs.append([])
        paragraphs[-1] += [*_line(step, notation), " " if step.formula is None else ". "]
    blocks = [block for parts in paragraphs for block in _flowed(parts)]
    if (more := len(steps) - _MOST_STEPS_PRINTED) > 0:
        blocks.append(Paragraph(f"The other {more} steps are in the JSON."))
    return blocks


def _line(step: Step, notation: Notation) -> list[Inline]:
    if step.formula is None:
        return [step.text]
    return [f"{step.text} " if step.text else "", notation.math(step.formula)]


def _is_long(math: Math) -> bool:
    return len(math.text) > _LONGEST_INLINE or "\n" in math.text


def _flowed(parts: Sequence[Inline]) -> list[Block]:
    """A paragraph, broken by the formulas that need a line of their own."""
    blocks: list[Block] = []
    run: list[Inline] = []
    for part in parts:
        if isinstance(part, Math) and _is_long(part):
            blocks += [Paragraph(*run)] * bool(run) + [Formula(part)]
            run = []
        elif run or not isinstance(part, str):
            run.append(part)
        elif words := part.lstrip("., "):
            run.append(words)
    return blocks + [Paragraph(*run)] * bool(run)

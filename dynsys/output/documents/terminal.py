"""A document as plain text."""

import textwrap
from collections.abc import Sequence

from dynsys.output.documents.blocks import Block, Content, Formula, Heading, Items, Paragraph, Table, parts_of

WIDTH = 110
_GAP = "  "


def terminal_text(title: str, blocks: Sequence[Block]) -> str:
    pieces = [_underlined(line_of(title), "=")]
    for before, block in zip([None, *blocks], blocks, strict=False):
        continues = isinstance(block, Formula | Items) and isinstance(before, Paragraph | Formula)
        pieces.append(("" if continues else "\n") + _block(block))
    return "\n".join(pieces)


def line_of(content: Content) -> str:
    """The words of some content, less the control characters that a terminal would act on."""
    text = "".join(part if isinstance(part, str) else part.text for part in parts_of(content))
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def _underlined(text: str, mark: str) -> str:
    return f"{text}\n{mark * min(len(text), WIDTH)}"


def _wrapped(text: str, width: int = WIDTH, first: str = "", rest: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(width, first, rest, break_long_words=False, break_on_hyphens=False)
    return [line for given in text.splitlines() for line in wrapper.wrap(given)]


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        text = line_of(block.text)
        return _underlined(text, "-") if block.level == 1 else f"{'#' * block.level} {text}"
    if isinstance(block, Paragraph):
        return "\n".join(_wrapped(line_of(block.parts)))
    if isinstance(block, Formula):
        text = line_of(block.math).replace("= [ ", "=\n[ ")
        return "\n".join(_wrapped(text, first=" " * 4, rest=" " * 8))
    if isinstance(block, Items):
        return "\n".join(
            line for item in block.items for line in _wrapped(line_of(item), first="  - ", rest="    ")
        )
    if isinstance(block, Table):
        return _table(block)
    return "\n".join(_wrapped(f"Figure {line_of(block.path)}. {line_of(block.caption)}"))


def column_widths(table: Table, room: int) -> list[int]:
    """Widths in characters: the widest columns give way until the table fits."""
    columns = zip(table.header, *table.rows, strict=True)
    widths = [max(len(line_of(cell)) for cell in column) or 1 for column in columns]
    cap = max(widths)
    while cap > 14 and sum(min(width, cap) for width in widths) > room:
        cap -= max(1, cap // 50)
    return [min(width, cap) for width in widths]


def _table(table: Table) -> str:
    limits = column_widths(table, WIDTH - len(_GAP) * len(table.header))
    rows = [
        [_wrapped(line_of(cell), limit) or [""] for cell, limit in zip(row, limits, strict=True)]
        for row in (table.header, *table.rows)
    ]
    widths = [max(len(line) for cell in column for line in cell) for column in zip(*rows, strict=True)]
    rows.insert(1, [["-" * width] for width in widths])
    lines = _wrapped(line_of(table.caption))
    for row in rows:
        for k in range(max(map(len, row))):
            cells = (cell[k] if k < len(cell) else "" for cell in row)
            lines.append((_GAP + _GAP.join(map(str.ljust, cells, widths))).rstrip())
    return "\n".join(lines)

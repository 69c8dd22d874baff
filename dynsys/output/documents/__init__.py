"""One small document model for every report, rendered as terminal text, HTML, LaTeX or notebook display.

A `document` is a list of `blocks`. `formulas` makes their mathematics. `terminal`, `html` and `latex` each
render them.
"""

from dynsys.output.documents.blocks import (
    Block,
    Code,
    Figure,
    Formula,
    Heading,
    Inline,
    Items,
    Link,
    Math,
    Paragraph,
    Strong,
    Table,
    listed,
)
from dynsys.output.documents.document import Document
from dynsys.output.documents.formulas import joined, number, plain, read_plain, relation, typeset

__all__ = [
    "Block", "Code", "Document", "Figure", "Formula", "Heading", "Inline", "Items", "Link", "Math",
    "Paragraph", "Strong", "Table", "joined", "listed", "number", "plain", "read_plain", "relation",
    "typeset",
]  # fmt: skip

"""One small document model for every report, rendered as terminal text, HTML, LaTeX or notebook display."""

from dynsys.documents.blocks import (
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
)
from dynsys.documents.document import Document
from dynsys.documents.formulas import number, plain, typeset

__all__ = [
    "Block",
    "Code",
    "Document",
    "Figure",
    "Formula",
    "Heading",
    "Inline",
    "Items",
    "Link",
    "Math",
    "Paragraph",
    "Strong",
    "Table",
    "number",
    "plain",
    "typeset",
]

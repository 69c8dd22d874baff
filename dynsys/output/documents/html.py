"""A document as HTML. Mathematics becomes MathML, which browsers typeset with no script and no network."""

from collections.abc import Sequence
from functools import lru_cache
from html import escape, unescape
from importlib.resources import files
from urllib.parse import quote
from xml.etree import ElementTree

from dynsys.output.documents.blocks import (
    Block,
    Code,
    Content,
    Formula,
    Heading,
    Inline,
    Items,
    Math,
    Paragraph,
    Strong,
    Table,
    parts_of,
)

# A model may give its own LaTeX for a name, so only attributes that affect layout are let through.
_LAYOUT = {"accent", "columnalign", "fence", "form", "lspace", "mathvariant", "rspace", "stretchy", "width"}
_BREAKS = {"+", "−", "=", "<", ">", "≤", "≥"}


def html_page(title: str, blocks: Sequence[Block]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<title>{escape(title)}</title>\n</head>\n<body class="dynsys-page">\n'
        f"{html_fragment(title, blocks)}\n</body>\n</html>\n"
    )


def html_fragment(title: str, blocks: Sequence[Block]) -> str:
    """The document with styles that touch nothing around it, as a notebook needs."""
    style = files("dynsys.output.documents").joinpath("style.css").read_text(encoding="utf-8")
    body = "\n".join(map(_block, blocks))
    # The last two classes keep a notebook's MathJax from reading dollar signs in users' text.
    opening = '<div class="dynsys tex2jax_ignore mathjax_ignore">'
    return f"<style>\n{style}</style>\n{opening}\n<h1>{escape(title)}</h1>\n{body}\n</div>"


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h{block.level + 1}>{_content(block.text)}</h{block.level + 1}>"
    if isinstance(block, Paragraph):
        return f"<p>{_content(block.parts)}</p>"
    if isinstance(block, Formula):
        return f'<div class="formula">{_mathml(block.math, display=True)}</div>'
    if isinstance(block, Items):
        return "<ul>" + "".join(f"<li>{_content(item)}</li>" for item in block.items) + "</ul>"
    if isinstance(block, Table):
        caption = f"<p>{_content(block.caption)}</p>" if block.caption else ""
        rows = "\n".join(_row(row, "td") for row in block.rows)
        return f'{caption}<div class="table"><table>\n{_row(block.header, "th")}\n{rows}\n</table></div>'
    image = f'<img src="{_address(block.path)}" alt="{escape(block.path)}">'
    return f"<figure>{image}<figcaption>{_content(block.caption)}</figcaption></figure>"


def _row(cells: Sequence[Content], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{_content(cell)}</{tag}>" for cell in cells) + "</tr>"


def _content(content: Content) -> str:
    return "".join(map(_inline, parts_of(content)))


def _inline(part: Inline) -> str:
    if isinstance(part, str):
        return escape(part)
    if isinstance(part, Math):
        return _mathml(part, display=False)
    if isinstance(part, Strong):
        return f'<strong class="{escape(part.tone)}">{escape(part.text)}</strong>'
    if isinstance(part, Code):
        return f"<code>{escape(part.text)}</code>"
    return f'<a href="{_address(part.target)}">{escape(part.text)}</a>'


def _address(target: str) -> str:
    return escape(target) if target.startswith(("https://", "http://")) else quote(target, safe="/#")


@lru_cache(maxsize=4096)
def _mathml(math: Math, *, display: bool) -> str:
    """One `math` element for each top-level term, because browsers do not break a line inside one."""
    from latex2mathml.converter import convert_to_element

    try:
        row = convert_to_element(math.latex)[0]
    except Exception:  # noqa: BLE001 - the converter's errors share no base class
        return f"<code>{escape(math.text)}</code>"
    for element in row.iter():
        element.text = unescape(element.text) if element.text else None
        element.attrib = {name: value for name, value in element.attrib.items() if name in _LAYOUT}
    pieces, depth = [ElementTree.Element("math")], 0
    for element in row:
        pieces[-1].append(element)
        depth += (element.text in ("(", "[")) - (element.text in (")", "]"))
        if element.tag == "mo" and element.text in _BREAKS and len(pieces[-1]) > 1 and not depth:
            element.set("form", "infix")
            pieces.append(ElementTree.Element("math"))
    for piece in pieces if display else ():
        piece.set("displaystyle", "true")
    return "<wbr>".join(ElementTree.tostring(piece, encoding="unicode", method="html") for piece in pieces)

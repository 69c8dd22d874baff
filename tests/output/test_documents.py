import shutil
import subprocess
from html.parser import HTMLParser

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from dynsys.output.documents import (
    Code,
    Document,
    Formula,
    Heading,
    Items,
    Link,
    Math,
    Paragraph,
    Strong,
    Table,
    number,
    typeset,
)
from symbolic.system import System, symbol

AWKWARD = r"<script>alert(1)</script> 50% & $x_1$ \input{a} #~^ [é] β ≥ 2² 漢 " + "\x1b[31m"
x, beta = symbol("x"), symbol("beta_H")
SYSTEM = System((x,), (beta * x,), {"beta_H": 1.0}, {})


def document(text):
    long = sympy.expand((x + beta + 1) ** 12) / (x + beta)
    return Document(
        text,
        [
            Heading(text),
            Paragraph(
                text,
                Strong(text, "good"),
                Code(text),
                Link(text, "javascript:alert(1)"),
                typeset(SYSTEM, x**2),
            ),
            Formula(typeset(SYSTEM, sympy.Eq(x, long))),
            Formula(typeset(SYSTEM, sympy.Matrix([[x, 1 / beta], [0, sympy.sqrt(x)]]))),
            Items([text, [text, number(1e-7 - 2j)]]),
            Table([text, "b"], [[text, number(3.5)]], text),
        ],
    )


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.words = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.words += data


def test_html_typesets_mathematics_with_no_script_and_no_network():
    page = Page(document(AWKWARD).html())
    assert {"math", "mfrac", "msqrt", "mtable"} <= page.tags
    assert not {"script", "link"} & page.tags
    assert not any(":" in address for address in page.addresses)
    assert AWKWARD in page.words


@settings(max_examples=10)
@given(st.text(st.sampled_from("<>&\"'/ab= "), min_size=1))
def test_no_text_adds_an_element_to_the_page(text):
    marked = Document("t", [Paragraph(text, Math(text, rf"\text{{<b>{text}}}"))])
    assert (
        Page(marked.html()).tags
        <= Page(Document("t", [Paragraph(Code("a"), Math("a", r"\text{a}"))]).html()).tags
    )


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
def test_latex_compiles_whatever_the_text(tmp_path):
    document(AWKWARD).save(tmp_path, "report")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "report.tex"],
        cwd=tmp_path,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert run.returncode == 0, run.stdout[-2000:]
    assert b"Overfull" not in run.stdout


def test_terminal_text_fits_its_width_and_has_no_control_characters():
    lines = document(AWKWARD).text().splitlines()
    assert max(map(len, lines)) <= 110
    assert all(line.isprintable() for line in lines)


def test_a_stored_document_renders_the_same():
    original = document("plain")
    assert Document.from_dict(original.to_dict()).html() == original.html()


def test_a_sum_opens_with_a_gain():
    assert typeset(SYSTEM, x - beta) == Math("x - beta_H", r"x - \beta_{H}")

"""Reading a study's page as a browser shows it."""

import html
import re


def raw_latex(page):
    """What is left of LaTeX in the text that a browser shows."""
    shown = html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", "", page, flags=re.DOTALL))
    return re.findall(r"&|\\[a-zA-Z\\]+|[_^]\{", shown)


def raw_latex_in(folder):
    pages = sorted(folder.glob("*.html"))
    assert pages
    return [piece for page in pages for piece in raw_latex(page.read_text(encoding="utf-8"))]

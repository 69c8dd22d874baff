"""The manual's examples run, and its links lead somewhere."""

import json
import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\S+\.\w+)\n")


def run(code, folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "example.py").write_text(code, encoding="utf-8")
    try:
        return runpy.run_path("example.py")
    finally:
        pyplot.close("all")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    for language, text in blocks:
        if language != "python" and (name := FILE_NAME.match(text)):
            (tmp_path / name[1]).write_text(text, encoding="utf-8")
    names = run("\n".join(text for language, text in blocks if language == "python"), tmp_path, monkeypatch)
    assert "dynsys" in names


def test_the_notebook_runs_and_finds_the_hopf_point(tmp_path, monkeypatch):
    cells = json.loads((ROOT / "docs" / "snail.ipynb").read_text(encoding="utf-8"))["cells"]
    names = run(
        "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code"), tmp_path, monkeypatch
    )
    assert names["hopf"].period == pytest.approx(327.975848)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files_that_exist(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []

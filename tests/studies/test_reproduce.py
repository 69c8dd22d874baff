"""The frame that studies share, and the three studies of prevalence."""

import json
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

import dynsys
from dynsys import ComputationError, InputError, studies
from dynsys.cli import app
from dynsys.studies.gurarie2015 import panels as tables
from dynsys.verbs.treatment.worms.assumptions import Assumptions
from figures.parts.style import panels
from tests.studies.pages import raw_latex, raw_latex_in


def agreeing(report):
    report.figure("line", panels()[0], "A <line>.", {"x": [1, 2], "y": np.array([[3.0, 4.0]])})
    report.compare("near", 1, 1.04, within=0.05)
    report.compare("far", 1, 1.06, within=0.05)


def failing(report):
    report.compare("undefined", 1, np.nan, within=1, source="closed form")
    raise ComputationError("the orbit blew up")


@pytest.fixture
def two_studies(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(studies, "STUDIES", {"bad": "bad_study", "good": "good_study"})
    monkeypatch.setitem(sys.modules, "good_study", SimpleNamespace(TITLE="Good", run=agreeing))
    monkeypatch.setitem(sys.modules, "bad_study", SimpleNamespace(TITLE="Bad", run=failing))


def test_differing_from_the_paper_is_a_finding_and_not_a_failure(two_studies, tmp_path):
    run = CliRunner().invoke(app, ["reproduce", "good", "--json"])
    printed, folder = json.loads(run.stdout), tmp_path.resolve() / "results" / "good"
    assert run.exit_code == 0
    assert [check["status"] for check in printed["checks"]] == ["agrees", "differs"]
    assert printed["figures"] == [str(folder / "line.png")]
    assert (folder / "line.csv").read_text().split() == ["x,y", "1,3.0", "2,4.0"]
    assert "A &lt;line&gt;." in (folder / "index.html").read_text(encoding="utf-8")


def test_a_study_that_fails_does_not_stop_the_others(two_studies, tmp_path):
    assert CliRunner().invoke(app, ["reproduce", "all"]).exit_code == 1
    dynsys.Reproduction.load("results").save("copy")
    copy = dynsys.Reproduction.load("copy")
    assert [check.status for check in copy.checks] == ["failed", "failed", "agrees", "differs"]
    assert [path.exists() for path in copy.figures] == [True]


def test_an_unknown_study_and_an_unusable_folder_are_bad_input(tmp_path):
    with pytest.raises(InputError, match='Did you mean "cohen1977"'):
        dynsys.reproduce("cohen")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        dynsys.reproduce("cohen1977", out=tmp_path / "file")


def checks_of(study, folder):
    """The checks by name, once the page is known to be whole and to need no network."""
    result = dynsys.reproduce(study, out=folder)
    targets = re.findall(r'(?:href|src)="([^"#]+)"', result.index.read_text(encoding="utf-8"))
    assert all((folder / target).is_file() for target in targets)
    assert all(path.name in targets and path.with_suffix(".pdf").name in targets for path in result.figures)
    assert not result.failed
    assert raw_latex_in(result.folder) == []
    return {check.name: check for check in result.checks}


def test_the_two_stage_curve_peaks_at_0_6988_at_age_22_92(tmp_path):
    checks = checks_of("cohen1977", tmp_path)
    assert checks["Peak of the two-stage curve"].computed == pytest.approx(0.6988, abs=5e-5)
    assert checks["Age at the peak"].computed == pytest.approx(22.92, abs=5e-3)


def test_oliveira_prado_has_a_limit_of_11_per_cent_and_four_slips(tmp_path):
    checks = checks_of("oliveira-prado", tmp_path)
    assert checks["Limit prevalence"].computed == pytest.approx(0.1 / 0.906)
    refuted = {name.removeprefix("Claim ") for name, check in checks.items() if check.computed == "refuted"}
    assert refuted == {"origin-eigenvector", "flux", "last-gamma", "no-treatment"}


def test_the_reconstruction_orders_the_programmes_as_tables_4_and_5_do():
    paper = tables.published()
    for letter in tables.RISKS:
        for name, ours in tables.computed(Assumptions(uncertain_biology=False), letter, 1).items():
            found = tables.agreement(ours, paper[name])
            assert found.rank_correlation >= 0.8
            assert found.mean_error < 0


@pytest.mark.slow
def test_gurarie_is_five_to_nine_years_too_optimistic_and_no_fitted_panel_is_checked(tmp_path):
    checks = checks_of("gurarie2015", tmp_path)
    # From a separate NumPy implementation of the same reconstruction, with other random villages.
    for name, error in {"4A": -5.1, "4B": -8.1, "5A": -6.9, "5B": -9.0}.items():
        assert checks[f"Table {name}: mean error in years"].computed == pytest.approx(error, abs=0.7)
    assert not [name for name in checks if "4A" in name and "fitted" in name]


@pytest.mark.parametrize("name", dynsys.models())
def test_a_study_prints_each_equation_on_its_own_line(two_studies, monkeypatch, name):
    model = dynsys.load(name)
    study = SimpleNamespace(TITLE="Good", run=lambda report: report.equations(model))
    monkeypatch.setitem(sys.modules, "good_study", study)
    page = dynsys.reproduce("good").index.read_text(encoding="utf-8")
    assert raw_latex(page) == []
    assert page.count('class="formula"') >= len(model.states)

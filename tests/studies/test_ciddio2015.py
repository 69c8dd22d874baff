import csv
from concurrent.futures import Future

import numpy as np
import pytest

import dynsys
from dynsys.studies import Report
from dynsys.studies.ciddio2015 import reference, second_engine
from dynsys.studies.ciddio2015.sections import formulas
from symbolic.errors import ComputationError
from tests.studies.pages import raw_latex_in

ERRATA = ["two-equilibria", "no-complex-roots", "a3-stability", "b7", "three-year-cycle", "torus-breakdown"]


def test_a_point_that_is_missing_or_misplaced_fails_its_check(tmp_path):
    report = Report("study", "title", tmp_path)
    for found in ([], [1 + 1e-6], [5, 1 + 1e-8]):
        reference.compare(report, "value", 1.0, found)
    for places in ([], [{"a": 1 + 1e-5}], [{"a": 5}, {"a": 1}]):
        reference.compare_place(report, "place", {"a": 1}, places)
    assert [check.status for check in report.finish().checks] == ["failed", "failed", "agrees"] * 2


def test_a_failure_of_pydstool_is_recorded_and_the_study_goes_on(tmp_path):
    report, future = Report("study", "title", tmp_path), Future()
    future.set_exception(ComputationError("The worker crashed."))
    assert second_engine.collect(report, "Fig. 4", future) is None
    (check,) = report.finish().checks
    assert (check.status, check.note) == ("failed", "The worker crashed.")


def test_the_page_holds_the_derived_formulas(tmp_path):
    report = Report("study", "title", tmp_path)
    formulas.derive(report, dynsys.analyze("snail"))
    page = report.finish().index.read_text(encoding="utf-8")
    assert all(words in page for words in ("Jacobian", "Reproduction number", "Hopf", "transcritical"))
    assert page.count("<math") > 15


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return dynsys.reproduce(out=tmp_path_factory.mktemp("ciddio2015"))


@pytest.mark.slow
def test_no_check_fails_and_the_known_errata_are_found(study):
    assert [check for check in study.checks if check.status == "failed"] == []
    assert raw_latex_in(study.folder) == []
    differing = {check.name for check in study.checks if check.status == "differs"}
    assert {name for name in differing if name.startswith("Claim")} == {f"Claim {claim}" for claim in ERRATA}
    assert {"Period at point c (years)", "Attractor at point ii"} <= differing
    assert not any(name.startswith(("Eq.", "Chaos", "Curves")) for name in differing)
    assert sum(check.source == "PyDSTool" for check in study.checks) == 5


@pytest.mark.slow
def test_every_figure_is_on_the_page_with_its_pdf_and_data(study):
    stems = {"fig3", "fig4", "fig5", "fig6a", "fig6b", "fig6b-over-chart", "lyapunov-chart", "fig7"}
    stems |= {"treatment-transmission", "treatment-seasons"}
    assert stems <= {path.stem for path in study.figures}
    page = study.index.read_text(encoding="utf-8")
    for stem in stems:
        assert f"{stem}.png" in page and (study.folder / f"{stem}.pdf").stat().st_size > 5000
        assert list(study.folder.glob(f"{stem}*.csv"))


@pytest.mark.slow
def test_the_level_curves_obey_the_papers_eq_9_where_the_burden_is_steady(study):
    with (study.folder / "fig4-levels.csv").open(encoding="utf-8-sig") as file:
        level, beta, chi = np.array(list(csv.reader(file))[1:], float).T
    worms, snails, delta, nu, gamma = 4e-5 + 5.5e-4, 2.7e-3 + 1.7e-2, 6.7e-2, 0.7, 1e-2
    contact = chi * beta * 700 * 1000
    susceptible = worms * (snails + delta) * snails / (contact * delta)
    infectious = ((nu - 2.7e-3) / (nu * gamma) - susceptible) / (
        snails / delta + contact / (nu * gamma * worms) + 1
    )
    steady = beta * chi < 2.3e-10
    assert steady.sum() > 1000
    assert (beta * 700 * infectious / worms)[steady] == pytest.approx(level[steady], rel=1e-6)

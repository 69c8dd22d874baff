import json
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

import dynsys
from dynsys.cli import app
from tests.verbs.analysis.textbook import analysis, formula, model, read, same, textbook


def test_the_command_prints_one_json_object_and_saves_the_report(tmp_path):
    arguments = ["analyze", "si-logistic", "--json", "--out", str(tmp_path), "--infected", "p0,p1"]
    printed = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    assert {"jacobian", "equilibria", "R0", "model", "format_version"} <= set(printed)
    assert printed["reproduction"]["infected"] == ["p0", "p1"]
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".txt", ".html", ".tex"}


@pytest.mark.parametrize("name", ["ross-macdonald", "two strains", "lorenz"])
def test_a_saved_analysis_reads_back(name, tmp_path):
    analysis(name).save(tmp_path)
    loaded = dynsys.Analysis.load(tmp_path)
    assert loaded.summary() == analysis(name).summary()
    assert loaded.jacobian == analysis(name).jacobian
    assert all(map(same, loaded.equilibria[-1].values(), analysis(name).equilibria[-1].values()))
    assert loaded.R0 is None if name == "lorenz" else same(loaded.R0, analysis(name).R0)


@pytest.mark.parametrize(
    ("loss", "slopes"),
    [
        ("min(3*x, 2)", [-3, 0, 0]),
        ("max(x, 2, x^2/4)", [0, 0, -1]),
        ("if(x > 1 and not (x == 2 or x > 5), -(x + 1)^2/2, x/2)", [-0.5, -0.5, 4]),
    ],
)
def test_the_jacobian_of_a_model_with_a_switch_reads_back(loss, slopes, tmp_path):
    dynsys.analyze(model(f"x = a - {loss}", "a=1")).save(tmp_path)
    (slope,) = dynsys.Analysis.load(tmp_path).jacobian
    assert [float(slope.subs(formula("x"), x)) for x in (formula("1/2"), 1, 3)] == slopes


def test_a_damaged_analysis_is_reported_as_such(tmp_path):
    path = analysis("sir").save(tmp_path)[0]
    path.write_text(path.read_text().replace('"Heading"', '"Hedding"'))
    with pytest.raises(dynsys.InputError, match="damaged"):
        dynsys.Analysis.load(path)


def test_a_budget_that_is_too_small_gives_a_report_of_what_is_missing():
    found = dynsys.analyze("snail-mortality", budget=1e-4)
    assert any(gap.startswith("the equilibria") for gap in found.missing)
    assert "What is missing" in found.summary()
    assert not found.to_dict()["equilibria_are_complete"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": float("nan")}, "not a positive number"),
        ({"parameter": "bta"}, 'Did you mean "beta"'),
        ({"new_infections": {"I": "beta*S*I/N"}}, "not named as infected"),
        ({"infected": ["I"], "new_infections": {"I": "__import__('os')"}}, "new infections of I"),
        ({"infected": ["I"], "new_infections": {"I": "-beta*S*I"}}, "negative"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(dynsys.InputError, match=message):
        dynsys.analyze(textbook("sir"), **options)


def test_names_in_the_report_never_collide_with_the_models_own():
    awkward = model("S = k1 - R0*a1*S*E - k1*S; E = R0*a1*S*E - (lambda + k1)*E", "k1=0.1 R0=2 a1=3 lambda=1")
    found = dynsys.analyze(awkward)
    assert same(found.R0, formula("R0*a1/(lambda + k1)"))
    assert "R_0 > 1" in found.summary()
    assert "s^2 + b1*s + b2 = 0" in found.summary()


def test_eulers_number_is_not_written_as_the_state_E():
    found = dynsys.analyze(model("E = 1 - log(E/a)", "a=2")).to_dict()
    assert same(read(found["equilibria"][0]["state"]["E"]), formula("a*exp(1)"))


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
@pytest.mark.parametrize("name", ["snail", "staged"])
def test_the_latex_report_compiles(name, tmp_path):
    analysis(name).save(tmp_path)
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "analysis.tex"],
        cwd=tmp_path,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert run.returncode == 0, run.stdout[-2000:]


def test_the_report_writes_the_equations_in_the_users_definitions():
    predation = model(
        "N = r*N - intake*P; P = intake*P - P", "r=1 a=2", definitions={"intake": "a*N/(1 + N)"}
    )
    summary = dynsys.analyze(predation).summary()
    assert "N' = r*N - intake*P" in summary and "intake = a*N/(N + 1)" in summary

import json
import math
import pickle
import re

import pytest
import sympy
from matplotlib.mathtext import MathTextParser
from typer.testing import CliRunner

import dynsys
from dynsys import InputError, Model
from dynsys.cli import app
from symbolic.system import symbol

SIR = """# Épidémie
[parameters]
beta = { value = 0.3, unit = "1/day", alias = "b" }
gamma = 0.1
N = 1000

[definitions]
force = "beta*share"
share = "I/N"

[equations]
S = "-force*S"
I = "force*S - gamma*I"

[initial]
S = "N - I"
I = 10
"""
SIR_RATES = {"S": pytest.approx(-2.97), "I": pytest.approx(1.97)}


def test_definitions_and_initial_values_may_come_in_any_order(read, rates):
    model = read(SIR)
    assert rates(model) == SIR_RATES
    assert model.with_values(N=100).initial_state().tolist() == [90, 10]


def test_only_equations_are_required():
    model = dynsys.load({"equations": {"x": "-x"}})
    with pytest.raises(InputError, match="no initial value for x"):
        model.initial_state()
    assert model.with_values(x=2).initial_state().tolist() == [2]


def test_with_values_takes_aliases_and_leaves_the_original_alone(read):
    model = read(SIR)
    assert model.with_values(b=0.5).parameters["beta"] == 0.5
    assert model.parameters["beta"] == 0.3


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"gama": 1}, 'Did you mean "gamma"'),
        ({"beta": math.nan}, "not a finite"),
        ({"beta": "1"}, "not a finite"),
        ({"force": 1}, "is a formula"),
    ],
)
def test_bad_values_are_refused(read, values, message):
    with pytest.raises(InputError, match=message):
        read(SIR).with_values(values)


def test_a_user_may_take_the_names_t_and_pi(rates):
    model = dynsys.load(
        {"parameters": {"t": 2, "pi": 3}, "equations": {"x": "t*pi + time"}, "initial": {"x": 0}}
    )
    assert rates(Model.from_dict(model.to_dict()), t=1) == {"x": 7}


def test_definitions_may_be_functions(rates):
    tables = {
        "definitions": {"hill(x, n)": "x^n/(1 + x^n)"},
        "equations": {"x": "hill(2*x, 2)"},
        "initial": {"x": 1},
    }
    assert rates(dynsys.load(tables)) == {"x": pytest.approx(0.8)}


def test_sympy_symbols_are_matched_by_name(rates):
    t, k = sympy.Symbol("s"), sympy.Symbol("k", positive=True)
    x = sympy.Function("x")(t)
    model = Model.from_sympy(
        {x: -k * x + 0.5 * sympy.Heaviside(t - 1) * sympy.E}, {k: sympy.Rational(1, 4)}, {x: 8}
    )
    assert rates(model, t=2) == {"x": pytest.approx(-2 + math.e / 2)}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gamma*I", "gama*I", 'm.toml, equations.I: unknown name "gama". Did you mean "gamma"?'),
        ("[equations]", "[equation]", 'unknown key "equation". Did you mean "equations"?'),
        ("unit =", "units =", 'parameters.beta: unknown key "units". Did you mean "unit"?'),
        ("value = 0.3, ", "", 'parameters.beta: "value" is missing'),
        ("gamma = 0.1", "gamma =", "line 4: not valid TOML"),
        ("gamma = 0.1", "gamma = 0,1", "decimals with a point"),
        ("gamma = 0.1", "gamma = nan", "parameters.gamma: the value is NaN"),
        ("gamma = 0.1", "gamma = true", "parameters.gamma: give a number"),
        ("gamma = 0.1", 'gamma = "2*beta"', "belongs under [definitions]"),
        ("gamma = 0.1", "gamma = 0.1\nS = 1", "parameters.S: the name is already in equations"),
        ('"I/N"', '"force"', "circular"),
        ("I = 10", 'I = "S"', "circular"),
        ("I = 10", "I = 10\nR = 0", '"R" is not a state'),
        ('"-force*S"', "-force*S", "with the quotes"),
        ('"-force*S"', "'__import__(\"os\")'", "equations.S: unexpected"),
        ('alias = "b"', 'alias = "N"', 'the alias "N" is taken'),
        ('alias = "b"', "latex = '\\input{x}'", "latex may hold only"),
        ("# Épidémie", 'kind = "sde"', "It should be 'ode' or 'map'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(SIR.replace(old, new))


def test_what_is_not_a_model_is_refused(read, tmp_path):
    with pytest.raises(InputError, match='Did you mean "snail"'):
        dynsys.load("snial")
    with pytest.raises(InputError, match="no such file"):
        dynsys.load(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="it is a folder"):
        dynsys.load(tmp_path)
    with pytest.raises(InputError, match="not a text file"):
        read("PK\x03\x04\x00\x00 and so on")
    with pytest.raises(InputError, match='"equations" is missing'):
        read("")


def test_definitions_that_double_at_each_level_are_refused():
    doubling = {"d0": "x"} | {f"d{n}": f"sin(d{n - 1}) + cos(d{n - 1})" for n in range(1, 60)}
    with pytest.raises(InputError, match="over 1,000,000 terms"):
        dynsys.load({"definitions": doubling, "equations": {"x": "d59"}})


def test_a_long_chain_of_definitions_loads():
    chain = {f"d{n}": f"d{n + 1} + 1" for n in range(3000)} | {"d3000": "x"}
    assert dynsys.load({"definitions": chain, "equations": {"x": "d0"}}).system.equations == (
        symbol("x") + 3000,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(read, rates, encoding, end):
    assert rates(read(SIR.replace("\n", end), encoding=encoding)) == SIR_RATES


def test_a_stray_byte_does_not_garble_greek_names(tmp_path, caplog):
    (tmp_path / "m.toml").write_bytes(b"# caf\xe9\n" + '[equations]\nβ = "-β"'.encode())
    assert dynsys.load(tmp_path / "m.toml").states == ("β",)
    assert "m.toml, line 1: note: it is read as Windows-1252" in caplog.text


def test_a_code_fence_around_a_file_is_ignored_and_keeps_the_line_numbers(read, rates):
    assert rates(read(f"```toml\n{SIR}```\n")) == SIR_RATES
    with pytest.raises(InputError, match="line 5: not valid TOML"):
        read(f"```toml\n{SIR.replace('gamma = 0.1', 'gamma =')}```")


def test_text_pasted_from_a_pdf_is_understood(read, rates):
    model = read("[parameters]\nβ\u00a0= −2e−1 # it’s\n[equations]\nx = “−β·x²”\n[initial]\nx = 3")
    assert rates(model) == {"x": pytest.approx(1.8)}


@pytest.mark.parametrize("name", dynsys.models())
def test_a_built_in_model_survives_json_and_pickle(name):
    model = dynsys.load(name)
    for copy in (Model.from_dict(json.loads(json.dumps(model.to_dict()))), pickle.loads(pickle.dumps(model))):
        assert vars(copy.system) == vars(model.system)


@pytest.mark.parametrize("entry", [{"report": ["k"]}, {"forcing_period": "k"}])
def test_a_model_whose_event_changes_a_parameter_can_be_stored(entry):
    tables = {"equations": {"x": "k"}, "initial": {"x": 0}, "events": [{"when": "t > 1", "set": {"k": 2}}]}
    written_afresh = dynsys.load(tables | entry | {"parameters": {"k": 1}}).to_dict()
    # The first release stored the parameter as a state, and left the entry that names it as it was.
    for stored in (written_afresh, written_afresh | entry):
        assert dynsys.simulate(Model.from_dict(stored), until=2)["x"][-1] == pytest.approx(3)


def test_the_snail_model_is_model_7_of_the_paper(rates):
    # Ciddio et al. 2015, by hand at P = 5e4, S = E = I = 1.
    expected = {"P": 7 - 29.5, "S": 0.679 - 0.0027 - 0.5, "E": 0.5 - 0.0867, "I": 0.067 - 0.0197}
    assert rates(dynsys.load("snail")) == pytest.approx(expected)
    assert rates(dynsys.load("snail-mortality"), alpha=0) == pytest.approx(expected | {"N": 0})


@pytest.mark.parametrize("name", ["mu_H", "beta0", "β₁", "_x", "a__b", "x1y", "Δt", "é", "lambda"])
def test_labels_are_valid_mathtext(name):
    model = dynsys.load({"equations": {name: {"value": "1", "unit": "$/day"}}})
    assert MathTextParser("path").parse(model.label(name)).width > 0


def test_the_models_command_prints_a_file_that_loads(read):
    listing = json.loads(CliRunner().invoke(app, ["models", "--json"]).stdout)
    assert "lorenz" in [entry["name"] for entry in listing["models"]]
    assert read(CliRunner().invoke(app, ["models", "lorenz"]).stdout).states == ("x", "y", "z")

"""Unless a closed form is given, the expected values are those that XPPAUT 6.11 prints for the same text."""

import contextlib
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dynsys
from dynsys import InputError


@pytest.fixture
def ode(read):
    return lambda text: read(text, "m.ode")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2^3^2", 64),
        ("2**3**2", 64),
        ("-2^2", -4),
        ("3>1+1", 2),
        ("-2*3>1", -2),
        ("3>2>1", 0),
        ("1&2*3", 3),
        ("0|1+1", 2),
        ("-1&1", 1),
        ("not(0)*3", 3),
        ("not(1)<2", 0),
        ("heav(0)", 1),
        ("LOG(exp(2))", 2),
        ("mod(-1,3)", 2),
        ("mod(-1,-3)", -4),
        ("flr(-1.5)", -2),
        ("2*if(1)then(3)else(2)^2", 18),
        ("sum(1,4)of(i'^2)", 30),
        ("sum(1,2)of(sum(1,3)of(i')*i')", 36),
        ("lgamma(4)", math.log(6)),
    ],
)
def test_formulas_mean_what_they_mean_in_xppaut(ode, rates, formula, expected):
    assert rates(ode(f"x'={formula}")) == {"x": pytest.approx(expected)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("params a=2 b=3,\ndX/dT=A*b", [6]),
        ("p a=2\nn b=3\ni x=4\nx'=a*b*x\nd\ny'=1", [24]),
        ("p = 2\nd=3\nn'=p*d", [6]),
        ("% note\n\" note\nx(0)=2\nx'=x+\\\n1\ndone\nnot read", [3]),
        ("f(x,t)=x*t+g(x)\ng(u)=u+y\ny(0)=1\ny'=f(2,3)", [9]),
        ("!b=2*a\npar a=2\nx'=b", [4]),
        ("par lambda=2,gamma=3,I=4,E=5\nx'=lambda*gamma*i*e", [120]),
        ("par a=2 # b=3\nx'=a+b", [5]),
        ("x[1..3]'=[j]*2+[j-1]+[j*2]", [4, 9, 14]),
        ("%[1..2]\nx[j]'=1\ny[j]'=[j]\n%", [1, 1, 1, 2]),
        ("x[1..3]'=sum(0,2)of(shift(x1,i'))\nx[1..3](0)=[j]*2", [12, 12, 12]),
        ("table w % 3 0 2 t^2\nx'=w(x)\ny'=w(3)\nz'=w(-1)\ninit x=1.5", [2.5, 7, -1]),
        (
            "table w % 3 0 2 t+1\nspecial k=conv(periodic,3,1,w,u0)\nu[0..2]'=k([j])\nu[0..2](0)=10^[j]",
            [132, 321, 213],
        ),
        (
            "table w % 3 0 2 t+1\nspecial k=conv(even,3,1,w,u0)\nu[0..2]'=k([j])\nu[0..2](0)=10^[j]",
            [42, 321, 240],
        ),
        ("table w % 4 0 3 t+1\nspecial k=mmult(2,2,w,u0)\nu[0..1]'=k([j])\nu[0..1](0)=10^[j]", [21, 43]),
    ],
)
def test_every_spelling_is_read(ode, rates, text, expected):
    assert list(rates(ode(text)).values()) == pytest.approx(expected)


def test_a_value_that_is_not_a_number_is_read_as_xppaut_does_and_noted(ode, caplog):
    assert ode("x'=a\npar a=1/2").parameters == {"a": 1}
    assert "line 2: note: a=1/2 is read as 1" in caplog.text


def test_options_sets_and_letter_case(ode):
    model = ode("par Iapp=1\nV'=iapp\nset Fast {IAPP=3,v=2,total=9}\n@ total=50,xp=t")
    assert model.until == 50
    assert model.with_values(iapp=2).parameters == {"Iapp": 2}
    assert model.with_set("fast").parameters == {"Iapp": 3}
    assert model.with_set("fast").initial_state().tolist() == [2]


@pytest.mark.parametrize("text", ["x(t+1)=2*x", "x'=2*x\n@ meth=discrete"])
def test_a_difference_equation_is_a_map(ode, text):
    assert ode(text).system.kind == "map"


def test_an_aux_may_share_a_name(ode):
    values = dynsys.simulate(ode("a=4\naux a=2*a\naux x=3\nx'=a"), until=1, samples=2).values
    assert {name: v[-1] for name, v in values.items()} == pytest.approx({"x": 4, "a": 8, "x_aux": 3})


def test_a_parameter_that_limits_a_sum_cannot_be_changed(ode):
    with pytest.raises(InputError, match="cannot be changed: it counts or indexes"):
        ode("par n=3\nx'=sum(1,n)of(i')").with_values(n=4)


def test_a_set_that_names_such_a_parameter_can_be_stored_but_not_used(ode, rates):
    model = dynsys.Model.from_dict(ode("par n=3\nx'=sum(1,n)of(i')\nset more {n=4}").to_dict())
    assert rates(model) == {"x": 6}
    with pytest.raises(InputError, match="cannot be changed: it counts or indexes"):
        model.with_set("more")


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ("global 1 x-.5 {x=5;y=x}", [5.5, 5]),
        ("global -1 {.5-x} {y=y+1;y=y+1}", [1, 2]),
        ("global 1 x-.5 {a=3;y=a}", [2, 1]),
        ("global 0 t {x=2}\nglobal 0 t {y=x}", [3, 2]),
        ("global 1 t {x=5}", [1, 0]),
        ("global 1 x-.5 {x=5}\nglobal 1 x-3 {y=1}", [5.5, 1]),
        ("global 0 mod(t,.375) {y=y+1}", [1, 3]),
    ],
)
def test_global_events_act_as_in_xppaut(ode, events, expected):
    run = dynsys.simulate(ode(f"par a=1\nx'=a\ny'=0\n{events}"), until=1, samples=2)
    assert [run["x"][-1], run["y"][-1]] == pytest.approx(expected)


def test_a_short_pulse_is_not_stepped_over(ode):
    run = dynsys.simulate(ode("x'=1e4*heav(t-500)*heav(500.0001-t)\n@ total=1000"), samples=2)
    assert run["x"][-1] == pytest.approx(1, rel=1e-6)


def test_a_switch_may_depend_on_many_others(ode):
    # The staircase passes 7.5 at t = 8 and 12.5 at t = 13.
    model = ode("stairs=sum(1,20)of(heav(t-i'))\nx'=heav(stairs-7.5)*(stairs<12.5)")
    assert dynsys.simulate(model, samples=2)["x"][-1] == pytest.approx(5)


def test_a_hodgkin_huxley_rate_has_its_limit_at_the_singularity(ode):
    model = ode("am(v)=.1*(v+40)/(1-exp(-(v+40)/10))\nv'=0\nm'=am(v)\ninit v=-40")
    assert dynsys.simulate(model, until=1, samples=2)["m"][-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("y'=-besselj(0,y)", "besselj is not supported"),
        ("wiener w\ny'=w", "noise (wiener w) is not supported"),
        ("y'=ran(1)", "noise (ran) is not supported"),
        ("Inoise = normal(0,1)\ny'=Inoise", "noise (normal) is not supported"),
        ("markov z 2", "a Markov process"),
        ("0=y+exp(y)-x", "an algebraic equation"),
        ("y(t)=int{exp(-t)#x}", "a Volterra integral"),
        ("export {x} {y}", "compiled code"),
        ("global 1 x-1 {arret=1}", "stops the run"),
        ("par X=1", "declared twice"),
        ("par a=", "no finite value"),
        ("par a=0,5", "decimals with a point"),
        ("init z=1", "not a variable"),
        ("y'=gama", 'unknown name "gama"'),
        ("a=a+1", "circular"),
        ("f(u)=f(u)", "circular"),
        ("y'=9^9^9^9", "too large"),
        ("y[1..999999999]'=1", "smaller arrays"),
        ("y'=sum(1,1e12)of(x)", "expands to over"),
        ("y'=shift(x,5)", "no variable lies"),
        ("table w ../w.tab\ny'=w(x)", "outside the folder"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(ode, line, message):
    with pytest.raises(InputError, match=f"m.ode, line 2: .*{re.escape(message)}"):
        ode(f"x'=1\n{line}")


def test_a_diagram_of_a_bistable_file_has_both_folds(ode):
    # The folds of a + x - x^3 are at a = ±2/sqrt(27).
    model = ode("par a=0,amp=1\nstim=amp*heav(t-5)*heav(6-t)\ndX/dt=a+x-x^3+stim\ninit x=1\ndone")
    folds = dynsys.diagram(model, vary={"A": (-1, 1)}).points.of_type("LP")
    assert sorted(fold.parameters["a"] for fold in folds) == pytest.approx([-2 / 27**0.5, 2 / 27**0.5])


def test_tables_and_included_files_are_found_beside_the_model(ode, rates, tmp_path):
    (tmp_path / "w.tab").write_text("3\n0\n2\n5\n7\n11\n")
    (tmp_path / "values.inc").write_text("par a=1.5\n#done\n")
    assert rates(ode("#include values.inc\ntable w w.tab\nx'=w(a)")) == {"x": 9}


PIECES = re.findall(
    r"\S+",
    "x y a f( t i' ' = ( ) , 0 1 .5 1e99 - * / ^ > & [j] [1..3] [ ] % { } ; # \\ ! @ (0) (t+1) sum( )of( "
    "if( )then( )else( shift( mod( heav( w( k( total= t0= conv( é ²",
)
OPENINGS = [
    "",
    "y'=",
    "par ",
    "init ",
    "aux ",
    "global 1 ",
    "global 0 ",
    "set ",
    "table ",
    "table w % ",
    "special k=",
    "@ ",
    "a=",
]
LINES = st.builds(
    lambda a, b: a + "".join(b),
    st.sampled_from(OPENINGS),
    st.lists(st.sampled_from([*PIECES, " "]), max_size=8),
)


@settings(max_examples=300)
@given(st.lists(LINES, max_size=2))
def test_any_file_gives_a_model_or_an_input_error(ode, lines):
    with contextlib.suppress(InputError):
        assert "x" in ode("\n".join(["x'=-x", *lines])).states


ROTOR = "number c=3\npar gain=1,b=2\nth'=gain-sin(th)\nx'=b-c*x\naux Out=2*x\n"


@pytest.mark.parametrize(
    ("settings", "span"),
    [
        ("parmin=-100,parmax=100,autoxmin=-2,autoxmax=3", (-2, 3)),
        ("PARMIN=0,PARMAX=2,autoxmin=-1,autoxmax=5", (0, 2)),
        ("parmax=300", (0, 300)),
        ("autoxmin=1,autoxmax=4", (1, 4)),
        ("parmin=5,parmax=6,autoxmin=0,autoxmax=1", (5, 6)),
        ("total=3", None),
    ],
)
def test_the_range_is_what_auto_would_compute_and_show_for_the_first_parameter(tmp_path, settings, span):
    (path := tmp_path / "m.ode").write_text(f"{ROTOR}@ {settings}\n")
    assert dynsys.load(path).ranges == ({"gain": span} if span else {})


@pytest.mark.parametrize("to", ["toml", "ode"])
def test_the_plotted_quantity_the_range_and_the_angles_survive_export(tmp_path, to):
    (path := tmp_path / "m.ode").write_text(
        f"{ROTOR}@ yp=out,parmin=-1,parmax=4,fold=TH,fold=x,tor_per=6.2832\n"
    )
    dynsys.export(path, to=to, path=tmp_path / f"copy.{to}")
    model = dynsys.load(tmp_path / f"copy.{to}")
    assert (model.plotted, model.ranges) == ("Out", {"gain": (-1, 4)})
    assert model.angles == {"th": math.tau, "x": math.tau}


def test_a_global_needs_no_space_before_its_condition(ode):
    run = dynsys.simulate(ode("par a=1\nx'=-a*x\nglobal 1{t-1} {x=2}"), until=2, samples=2)
    assert run["x"][-1] == pytest.approx(2 / math.e)


def test_the_old_layout_pairs_names_and_formulas_in_order(ode, rates):
    model = ode(
        "3\n% a comment\nvariables v=2,n = 3\nfixed total\naux shown\nparams k=5\nuser f 2 arg1-k*arg2\n"
        "odev f(v,n)\noden total\node v+n\node 2*total\ndone"
    )
    assert rates(model) == {"v": -13, "n": 5}
    assert dynsys.simulate(model, until=1e-3, samples=2)["shown"][0] == 10


def test_a_stimulus_of_amplitude_zero_needs_no_period(ode):
    model = ode("amp'=0\nper'=0\nx'=-x+amp/(1+exp(-sin(t/per)/.001))\ninit x=1")
    assert dynsys.simulate(model, until=1, samples=2)["x"][-1] == pytest.approx(1 / math.e)
    # The sigmoid is 1 but for the first few thousandths, which cost 0.001 ln 2 of its integral.
    driven = dynsys.simulate(model.with_values(amp=1, per=1), until=1, samples=2)
    assert driven["x"][-1] == pytest.approx(1 - 0.001 * math.log(2) / math.e, abs=1e-6)


def test_events_on_a_square_wave_fire_together_in_the_order_of_the_file(ode):
    text = "v=-50+50*heav(5-mod(t,20))\ny'=1\nlast'=0\nglobal 1 v+25 {last=y}\nglobal 1 v+24.99 {y=0}"
    run = dynsys.simulate(ode(text), until=47, samples=2)
    assert (run["y"][-1], run["last"][-1]) == pytest.approx((7, 20))

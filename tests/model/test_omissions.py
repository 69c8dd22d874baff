"""Noise that does not affect the dynamics is set aside. Expected values are closed forms."""

import math

import pytest

import dynsys
from dynsys import InputError

HOPF = "par a=1\nx'=x*(a-x^2-y^2)-y{}\ny'=y*(a-x^2-y^2)+x\n"


@pytest.fixture
def ode(read):
    return lambda text: read(text, "m.ode")


@pytest.mark.parametrize(
    "text",
    [
        HOPF.format("") + "aux change=x-delay(x,1)\n@ delay=2\n",
        "wiener w\n" + HOPF.format("+sig*w") + "par sig=0\n",
    ],
)
def test_a_file_with_an_idle_delay_or_noise_has_its_hopf_point(ode, text, caplog):
    (hopf,) = dynsys.diagram(ode(text), vary={"a": (-1, 1)}).points.of_type("H")
    assert hopf.parameters["a"] == pytest.approx(0, abs=1e-8)
    assert "note" in caplog.text


@pytest.mark.parametrize(
    ("text", "pinned"),
    [
        ("wiener w\npar d=0,c=2\nx'=-x+sqrt(2*d)*w/c", {"d"}),
        ("wiener w,u\npar p=0,q=0,r=0\nx'=-x+r+(p+q)*w+p*u", {"p", "q"}),
        ("par s=0\nx'=-x+normal(0,s)", {"s"}),
        ("par quiet=1\nx'=-x+(1-quiet)*ran(1)", {"quiet"}),
        ("par mode=2\nx'=-x+if(mode==1)then(ran(1))else(0)", {"mode"}),
        ("par gain=0,s=5\nx'=-x+gain*n\nn'=-n+s*normal(0,1)", {"gain"}),
        ("x'=-delay(x,0)+0*ran(1)", set()),
        ("par tau=0\nx'=-x\nlate=delay(x,tau)\naux shown=late", set()),
        ("wiener unused\nx'=-x", set()),
    ],
)
def test_only_what_silences_a_term_is_pinned(ode, text, pinned):
    model = dynsys.load(ode(f"{text}\ninit x=1").to_dict())
    assert (set(model.pinned), model.states) == (pinned, ("x",))
    assert dynsys.simulate(model, until=1, samples=2)["x"][-1] == pytest.approx(1 / math.e)


def test_noise_cannot_be_turned_on_after_it_was_set_aside(ode):
    model = ode("wiener w\npar sig=0\nx'=-x+sig*w\nset loud {sig=1}")
    for turn_on in (
        lambda: model.with_values(sig=0.1),
        lambda: model.with_set("loud"),
        lambda: dynsys.diagram(model, vary={"sig": (0, 1)}),
    ):
        with pytest.raises(InputError, match='"sig" cannot be changed: at 0 it turns off noise'):
            turn_on()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wiener w\npar s=0.5\nx'=-x+s*w", "equation for x.*--set s=0"),
        ("wiener w\npar s=0\nx'=-x+s*w\nglobal 1 t-1 {s=1}", "equation for x"),
        ("wiener w\npar s=0\nx'=-x+s*w\ny'=w-y", "equation for y"),
        ("wiener w\nu'=-u\nx'=u-x+w", "equation for x"),
        ("par gain=2\nx'=-x+gain*n\nn'=-n+normal(0,1)", "equation for n"),
        ("x'=1\nglobal 1 x-1 {x=ran(1)}", "the event"),
    ],
)
def test_a_term_that_drives_a_state_is_refused_with_the_way_to_turn_it_off(ode, text, message):
    with pytest.raises(InputError, match=f"is not supported, and it drives .*{message}"):
        ode(text)


def test_a_value_given_on_loading_turns_noise_off(tmp_path):
    (path := tmp_path / "m.ode").write_text("wiener w\npar Q=2,k=3\nx'=-k*x+sqrt(Q)*w\ninit x=1")
    model = dynsys.load(path, values={"q": 0, "k": 1})
    assert dynsys.simulate(model, until=1, samples=2)["x"][-1] == pytest.approx(1 / math.e)
    with pytest.raises(InputError, match="unknown"):
        dynsys.load(path, values={"q": 0, "kk": 1})


def test_random_initial_values_are_drawn_once_within_their_range(ode):
    first, second = (ode("v[1..5]'=-v[j]\nv[1..5](0)=ran(40)-80").initial_state() for _ in range(2))
    assert first.tolist() == second.tolist()
    assert len(set(first)) == 5
    assert all(-80 <= v <= -40 for v in first)

import re
import shlex
from contextlib import contextmanager

import pytest
from matplotlib.colors import to_hex
from typer.testing import CliRunner

import dynsys
from benchmarks.browser import _PIXEL, NO_BROWSER, Visitor, chromium, find_browser
from dynsys.cli import app
from figures.sweeps import KIND_COLOURS

pytestmark = pytest.mark.skipif(find_browser() is None, reason=NO_BROWSER)

MARKUP = '<img src="x" onerror="window.ran=1"></title></script>$$\\href{x}{y}$$'
BRUSSELATOR = {
    "parameters": {"a": 1, "b": 2, "k": 1},
    "equations": {"x": "a - (b + 1)*x + k*x^2*y", "y": "b*x - k*x^2*y"},
    "initial": {"x": 1, "y": 1},
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser, tmp_path, caplog):
    """Opens a model. No page may raise an error, or fetch anything from elsewhere."""

    @contextmanager
    def opened(model, **options):
        with dynsys.explore(model, out=tmp_path, browser=False, block=False, **options) as explorer:
            visitor = Visitor(browser)
            try:
                visitor.open(explorer.url)
                yield visitor
            finally:
                visitor.page.screenshot(path=tmp_path / "page.png")
                visitor.page.close()
        assert not visitor.errors
        assert all(url.startswith((explorer.url, "data:")) for url in visitor.requests)
        assert not [record for record in caplog.get_records("call") if record.levelname == "ERROR"]

    return opened


def export(visitor):
    visitor.element("export", "button").click()
    return visitor.wait_for_text("exported", "Saved in|failed|cannot")


def test_the_snail_chart_is_clicked_zoomed_and_exported(visit, tmp_path, monkeypatch):
    with visit("snail", vary={"epsilon": (0, 0.5), "nu0": (0.1, 0.9)}, resolution=17) as visitor:
        visitor.click(0.2, 0.6)
        verdict = visitor.wait_for_text("verdict", "=.*: (?!computing)")
        assert verdict.startswith("epsilon = 0.2, nu0 = 0.6: chaotic")
        assert visitor.page.get_by_text(verdict).is_visible()
        for plot in ("series", "orbit", "peaks", "spectrum"):
            visitor.wait_until(plot, "it.get_length() > 500")
        assert (
            len(re.search("exponents per day: (.*)", visitor.read("details", "it.text"))[1].split(",")) == 4
        )
        visitor.drag((0.1, 0.7), (0.3, 0.5))
        visitor.wait_until("cells", "it.data.dw[0] < 0.25")
        visitor.wait_for_text("progress", "17 × 17 cells: finished")
        said = export(visitor)
        monkeypatch.chdir(tmp_path / "view-1")
        saved = dynsys.Sweep.load(".")
        inner = saved.dataset["lyapunov"][1:-1, 1:-1]
        for cell, is_amber in ((inner[inner.argmax(...)], True), (inner[inner.argmin(...)], False)):
            red, _, blue = visitor.colour_at(float(cell.epsilon), float(cell.nu0))
            assert (red > blue) == is_amber
    assert saved.axes["epsilon"][[0, -1]] == pytest.approx([0.1, 0.3], abs=0.002)
    assert saved.axes["nu0"][[0, -1]] == pytest.approx([0.5, 0.7], abs=0.002)
    assert {"chart.png", "chart.pdf", "chart.csv", "point.png"} <= {p.name for p in tmp_path.glob("*/*")}
    lines = (tmp_path / "view-1" / "commands.txt").read_text().splitlines()
    assert said.splitlines()[1:] == lines
    for line in lines:
        if line.split()[1] in ("sweep", "attractor"):
            assert CliRunner().invoke(app, shlex.split(line)[1:]).exit_code == 0
    assert dynsys.Sweep.load("again/chart").dataset.equals(saved.dataset)
    assert dynsys.Attractor.load("again/point").summary() == dynsys.Attractor.load(".").summary()


@pytest.mark.slow
def test_the_hopf_curve_follows_a_slider_and_a_bad_entry_changes_nothing(visit):
    def assert_hopf_curve(k):
        """The Brusselator's is b = 1 + k a^2."""
        visitor.wait_for_text("bifurcations", "curves: 1")
        a, b = (visitor.read("curves", f"[...it.data.{axis}[0]]") for axis in ("xs", "ys"))
        assert len(a) > 5 and b == pytest.approx([1 + k * value**2 for value in a], rel=1e-4)

    with visit(BRUSSELATOR, vary={"a": (0.5, 1.5), "b": (1, 4)}, resolution=17, chart="kind") as visitor:
        assert_hopf_curve(1)
        assert to_hex(visitor.colour_at(0.7, 3)) == KIND_COLOURS["periodic"].lower()
        assert to_hex(visitor.colour_at(1.3, 1.5)) == KIND_COLOURS["equilibrium"].lower()
        visitor.enter("Across To", "0.1")
        visitor.wait_for_text("problem", "reversed")
        visitor.wait_until("Across To", "it.value == '1.5'")
        visitor.element("slider k", ".noUi-base").click(position={"x": 25, "y": 3})
        visitor.wait_until("value k", "it.value != '1'")
        visitor.wait_for_text("bifurcations", "Following")
        assert_hopf_curve(float(visitor.read("value k", "it.value")))
        visitor.choose("Across Scale", "log")
        visitor.wait_until("chart", "it.x_scale.type == 'LogScale'")
        visitor.choose("Colour", "Length of the period")
        visitor.wait_for_text("progress", "finished")
        assert "Saved in" in export(visitor)


def test_markup_stays_text_and_a_model_with_no_diagram_has_its_chart(visit, monkeypatch):
    monkeypatch.setenv("BOKEH_RESOURCES", "inline")
    noted = {"value": 1, "unit": MARKUP, "description": MARKUP}
    model = {
        **dict.fromkeys(("name", "description", "time_unit"), MARKUP),
        "parameters": dict.fromkeys("abc", noted),
        "equations": {"x": {"value": "c - a*x", "unit": MARKUP}},
        "initial": {"x": "b"},
    }
    with visit(model, vary=dict.fromkeys("ab", (0.5, 2)), resolution=17, at={"a": 1, "b": 1}) as visitor:
        assert "only sets the start" in visitor.wait_for_text("bifurcations", "not followed").lower()
        visitor.wait_for_text("verdict", "equilibrium")
        assert visitor.page.get_by_text(f"{MARKUP}: {MARKUP}").is_visible()
        assert visitor.page.get_by_text(f"c ({MARKUP})").is_visible()
        assert visitor.page.locator("img[src=x]").count() == 0
        assert visitor.page.evaluate("window.ran") is None
        assert any("/static/js/bokeh" in url for url in visitor.requests)
        assert "Saved in" in export(visitor)


@pytest.mark.slow
def test_one_parameter_gives_an_orbit_diagram_with_its_bifurcations(visit):
    with visit("logistic-map", vary={"r": (2.8, 4)}, resolution=257) as visitor:
        visitor.wait_for_text("progress", "finished")
        visitor.click(3.2, 0.5)
        visitor.wait_for_text("verdict", "periodic, with period 2")
        visitor.wait_for_data("points")
        assert sorted(visitor.read("points", "it.data.x"))[:2] == pytest.approx([3, 1 + 6**0.5])
        assert visitor.read("samples", "it.get_length()") > 257
        # The fixed point 1 - 1/r goes on, dashed, beyond r = 3.
        rows = zip(
            *(
                visitor.read("curves", f"it.data.{c}.map(v => v.trim ? v : [...v])")
                for c in ("xs", "ys", "dash")
            ),
            strict=True,
        )
        assert any(
            dash == "dashed" and max(r) == 4 and x == pytest.approx([1 - 1 / v for v in r], abs=1e-4)
            for r, x, dash in rows
        )
        visitor.wait_for_text("solutions", "unstable node +x = 0.6875")
        visitor.drag((3.4, 0.5), (3.7, 0.5))
        visitor.wait_until("cells", "it.data.dw[0] < 0.4")
        visitor.page.get_by_title("Reset").first.click()
        visitor.wait_until("cells", "it.data.dw[0] > 1.2")
        assert "Saved in" in export(visitor)


@pytest.mark.slow
def test_regions_solutions_and_orbits_are_shown_and_a_reload_keeps_the_view(visit):
    growth = "(p + q*(x^2 + y^2) - k*(x^2 + y^2)^2)"
    bautin = {
        "parameters": {"p": 0.3, "q": 0.3, "k": 2},
        "equations": {"x": f"x*{growth} - y", "y": f"y*{growth} + x"},
        "initial": {"x": 0.7, "y": 0.7},
    }
    with visit(bautin, vary={"p": (-0.5, 0.5), "q": (-1, 1.2)}, resolution=17) as visitor:
        page = visitor.page
        visitor.wait_until("value k", "true")
        visitor.enter("value k", "1")
        visitor.wait_for_text("legend", "steady state or cycles.*LPC: fold of cycles")
        page.mouse.move(*visitor._pixel(-0.3, -0.5), steps=3)
        page.get_by_text("lyapunov:").wait_for()
        assert page.get_by_text("none", exact=True).count() == 1 and page.get_by_text("NaN").count() == 0
        visitor.choose("Colour", "Regions")
        visitor.enter("Point", "-0.1875, 1")
        # The cycles have r^2 = 1/4 and 3/4.
        listed = visitor.wait_for_text("solutions", "unstable cycle")
        assert re.search(r"unstable cycle .* x -0\.(5|4999) to", listed) and "stable focus" in listed
        visitor.wait_for_data("transient")
        visitor.wait_for_paint()
        page.mouse.click(*page.evaluate(_PIXEL, ["portrait", 0.6, 0.0]))
        visitor.wait_for_data("started")
        x, y = (visitor.read("started", f"[...it.data.{axis}[0]]") for axis in ("xs", "ys"))
        assert x[0] == pytest.approx(0.6, abs=0.02) and x[-1] ** 2 + y[-1] ** 2 == pytest.approx(
            0.75, abs=0.01
        )
        visitor.wait_for_data("regions")
        assert len({visitor.colour_at(*place) for place in ((-0.3, 0), (0.3, -0.7), (-0.06, 0.95))}) == 3
        assert "Saved in" in export(visitor)
        visitor.open(page.url)
        assert visitor.wait_for_text("verdict", "periodic").startswith("p = -0.1875, q = 1:")
        visitor.wait_until("value k", "it.value == '1'")
        assert visitor.read("Colour", "it.value") == "regions"
        visitor.open(page.url.replace("set=k", "set=kk"))
        visitor.wait_for_text("problem", "address was set aside.*kk")

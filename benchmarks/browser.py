"""Using the explorer in headless Chromium as a person would. The benchmark and the tests share it."""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

NO_BROWSER = "there is no Chromium or Chrome on the PATH, and DYNSYS_BROWSER does not name one"
_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome", "msedge")
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
# A chart that was replaced stays in the document for a while, under the same name.
_MODEL = "([...(window.Bokeh?.documents[0]?.all_models ?? [])].findLast(model => model.name == name))"
_PIXEL = f"""([name, x, y]) => {{
    const view = Bokeh.index.find_one({_MODEL}), box = view.canvas_view.el.getBoundingClientRect()
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
}}"""


def find_browser() -> str | None:
    return os.environ.get("DYNSYS_BROWSER") or next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    # Chromium's sandbox does not start for root.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as driver:
        options = {"executable_path": find_browser(), "args": _QUIET, "chromium_sandbox": not is_root}
        with driver.chromium.launch(**options) as browser:
            yield browser


class Visitor:
    """One tab. Parts of the page go by their Bokeh names."""

    def __init__(self, browser: Any) -> None:
        self.page = browser.new_page(viewport={"width": 1500, "height": 920})
        self.page.set_default_timeout(180_000)
        self.requests: list[str] = []
        self.errors: list[Any] = []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(error))

    def open(self, url: str) -> None:
        """Return once the first picture is drawn."""
        self.page.goto(url)
        self.wait_for_data("cells")
        self.wait_for_paint()

    def read(self, name: str, expression: str) -> Any:
        """A JavaScript expression in `it`, the named part."""
        return self.page.evaluate(f"name => (it => {expression}){_MODEL}", name)

    def wait_until(self, name: str, condition: str) -> None:
        self.page.wait_for_function(f"name => (it => it && ({condition})){_MODEL}", arg=name, polling=20)

    def wait_for_data(self, name: str) -> None:
        self.wait_until(name, "it.get_length() > 0")

    def wait_for_text(self, name: str, pattern: str) -> str:
        self.wait_until(name, f"/{pattern}/.test(it.text)")
        return self.read(name, "it.text")

    def wait_for_paint(self) -> None:
        """Until every plot has been drawn once, and then for the frames in which Bokeh draws any new data."""
        self.page.wait_for_function("() => Bokeh.index.roots[0]?.has_finished()")
        self.page.wait_for_function("frames => ++frames.count >= 3", arg={"count": 0})

    def colour_at(self, x: float, y: float) -> tuple[float, ...]:
        """What the screen shows at a point of the chart: red, green and blue, from 0 to 1."""
        from matplotlib.image import imread

        self.page.mouse.move(0, 0)
        self.wait_for_paint()
        column, row = self._pixel(x, y)
        return tuple(imread(io.BytesIO(self.page.screenshot()))[row, column, :3].tolist())

    def click(self, x: float, y: float) -> None:
        self.page.mouse.click(*self._pixel(x, y))

    def drag(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        self.page.mouse.move(*self._pixel(*start))
        self.page.mouse.down()
        self.page.mouse.move(*self._pixel(*end), steps=4)
        self.page.mouse.up()

    def element(self, name: str, selector: str) -> Any:
        script = f"([name, css]) => Bokeh.index.find_one({_MODEL}).shadow_el.querySelector(css)"
        return self.page.evaluate_handle(script, [name, selector]).as_element()

    def enter(self, name: str, text: str) -> None:
        field = self.element(name, "input")
        field.fill(text)
        field.press("Enter")

    def choose(self, name: str, label: str) -> None:
        self.element(name, "select").select_option(label=label)

    def _pixel(self, x: float, y: float) -> list[int]:
        return [round(place) for place in self.page.evaluate(_PIXEL, ["chart", x, y])]

"""The explorer on the snail model in headless Chromium: the first picture, and the answer to a click."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import median

import psutil

import dynsys
from benchmarks.browser import NO_BROWSER, Visitor, chromium, find_browser
from benchmarks.report import show

_VARY = {"epsilon": (0, 0.5), "nu0": (0.1, 0.9)}
_CHAOTIC = ((0.2, 0.6), (0.21, 0.6), (0.2, 0.61))


def _cpu_seconds() -> float:
    """Of this process, which is the server, and of the browser."""
    total = time.process_time()
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += 0 if "dynsys" in child.cmdline() else sum(child.cpu_times()[:2])
    return total


def _timed(work: Callable[[], None]) -> tuple[float, float]:
    cpu, start = _cpu_seconds(), time.perf_counter()
    work()
    return time.perf_counter() - start, _cpu_seconds() - cpu


def _examine(visitor: Visitor, x: float, y: float) -> None:
    before = visitor.read("details", "it?.text ?? ''")
    visitor.click(x, y)
    visitor.wait_until("details", f"it.text != {before!r}")
    visitor.wait_for_paint()


def run() -> None:
    if find_browser() is None:
        print(f"  Not measured: {NO_BROWSER}.")
        return
    # Warm means that the compiled code is cached.
    dynsys.sweep("snail", vary={name: (*ends, 2) for name, ends in _VARY.items()})
    dynsys.attractor(dynsys.load("snail").with_values(epsilon=0.2, nu0=0.6), effort=0.25)
    pictures, clicks = [], []
    with chromium() as browser:
        for _ in range(3):
            with dynsys.explore("snail", vary=_VARY, browser=False, block=False) as explorer:
                visitor = Visitor(browser)
                # The browser's own start-up, and the last chunk of the previous round, are not the page's.
                time.sleep(3)
                pictures.append(_timed(partial(visitor.open, explorer.url)))
                clicks += [_timed(partial(_examine, visitor, *point)) for point in _CHAOTIC]
                visitor.page.close()
    for what, times, target in (
        ("first picture", pictures, 2),
        ("click, while the chart refines", clicks, 1),
    ):
        show(f"{what}: median wait", median(wall for wall, _ in times), "s", at_most=target)
        show(f"{what}: CPU of server and browser", median(cpu for _, cpu in times), "s")

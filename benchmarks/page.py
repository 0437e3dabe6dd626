"""Time the web page in Chromium with many curves: its charts, hovering, and a second report.

    python -m benchmarks.page [--curves 1000] [--repeats 5]

The hops are simulated, with 101 points and five trials a subject, and fitted with `laplace`.
Each visit is a new browser context, so nothing is cached there. A chart's time runs from the
navigation to the frame that shows it. A hover's runs from the pointer's event to the frame after
it. The exit code is 1 if the slowest of any kind misses its target.
"""

import argparse
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page

from sampler.simulate import hop
from tests.support.deployment import Deployment
from tests.web.browsing import chromium

CHART_MS, HOVER_MS, REPORT_MS = 2000, 100, 300
TRIALS = 5
CURVES = ".reserved .drawn"
# A timer that is set in an animation frame runs once that frame is painted.
CLOCKS = """
const painted = (then) => requestAnimationFrame(() => setTimeout(() => then(performance.now())));
window.shown = (selector) => new Promise((resolve) => {
    const look = () => document.querySelector(selector) ? painted(resolve) : setTimeout(look, 5);
    look();
});
window.curvesShown = shown("SELECTOR");
window.hovered = () => new Promise((resolve) => addEventListener("pointermove", (event) => {
    const name = () => document.querySelector(".tip:not([hidden]) b")?.textContent;
    painted((now) => resolve([now - event.timeStamp, name()]));
}, { once: true }));
""".replace("SELECTOR", CURVES)


def hover_times(page: Page) -> list[float]:
    """Of the moves that came to another curve."""
    chart = page.locator(CURVES).first
    chart.scroll_into_view_if_needed()
    box, times, before = chart.bounding_box(), [], None
    assert box is not None
    for across in (0.3, 0.5, 0.7):
        for down in np.linspace(0.2, 0.8, 8):
            page.evaluate("() => { window.answer = hovered(); }")
            page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
            taken, name = page.evaluate("answer")
            if name and name != before:
                times.append(taken)
            before = name
    if not times:
        raise RuntimeError("No curve answered the pointer.")
    return times


def visit(browser: Browser, address: str) -> tuple[float, float, list[float]]:
    """When the curves were shown, when all else was, and the times of hovering."""
    with closing(browser.new_context(viewport={"width": 1360, "height": 900})) as context:
        context.add_init_script(CLOCKS)
        page = context.new_page()
        page.goto(address)
        page.locator(CURVES).first.wait_for(timeout=120_000)
        curves = page.evaluate("curvesShown")
        everything = page.evaluate("shown('main:not(:has(.busy:not(:empty)))')")
        if errors := page.locator(".error:not(:empty)").all_inner_texts():
            raise RuntimeError(errors[0])
        return curves, everything, hover_times(page)


def meets(title: str, times: list[float], target: float | None = None) -> bool:
    met = target is None or max(times) <= target
    verdict = "" if target is None else f"; target {target} ms, {'met' if met else 'MISSED'}"
    print(f"{title:28} median {np.median(times):6.0f} ms, slowest {max(times):6.0f} ms{verdict}")
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--curves", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()

    half = options.curves // 2
    hops = hop(0, (half, options.curves - half)).curves
    curves = [replace(curve, subject=f"s{row // TRIALS}") for row, curve in enumerate(hops)]
    with tempfile.TemporaryDirectory() as folder, closing(Deployment(Path(folder))) as server:
        server.serve(workers=1)
        # Through a child process, as an upload is: the first one's start is no part of a visit.
        server.upload()
        dataset_id = server.store.datasets.create("default", curves).id
        job = f"jobs/{server.submit(dataset_id, {'method': 'laplace', 'seed': 1})}"
        while (state := server.get(f"/v1/{job}", wait=30)["state"]) != "succeeded":
            if state not in ("queued", "running"):
                raise RuntimeError(f"The job is {state}.")

        met = []
        with chromium() as browser:
            for title, place in (("as read", f"datasets/{dataset_id}"), ("aligned", job)):
                visits = [visit(browser, f"{server.url}/#/{place}") for _ in range(options.repeats)]
                shown, everything, hovers = zip(*visits, strict=True)
                met.append(meets(f"chart, {title}", list(shown), CHART_MS))
                met.append(meets(f"hover, {title}", np.concatenate(hovers).tolist(), HOVER_MS))
        meets("findings and their pictures", list(everything))

        reads = (server.http.get(f"/v1/{job}/report") for _ in range(1 + options.repeats))
        first, *again = (1000 * read.raise_for_status().elapsed.total_seconds() for read in reads)
        meets("report, first read", [first])
        met.append(meets("report, read before", again, REPORT_MS))
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()

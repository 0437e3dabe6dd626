"""Chromium, and what a user does in it. The page is always opened under a sub-path."""

import io
import shutil
from contextlib import contextmanager

import openpyxl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.deployment import TINY
from tests.support.processes import find_program

SUB_PATH = "/lab/"
PHONE = {"width": 360, "height": 740}
expect.set_options(timeout=60_000)


@contextmanager
def chromium():
    program = shutil.which("google-chrome") or find_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@contextmanager
def watched_page(browser, server, refusals=False):
    """Fails on an error in the console, or a request that leaves the sub-path. Jobs are short.

    The browser logs the server's refusals as errors; `refusals` lets those pass.
    """
    context, home, faults = browser.new_context(), server.url + SUB_PATH, []
    context.set_default_timeout(60_000)

    def on_console(message):
        if message.type == "error" and not (refusals and "with a status of" in message.text):
            faults.append(message.text)

    def as_a_proxy(route):
        request = route.request
        if not request.url.startswith(home):
            faults.append(request.url)
            return route.abort()
        changes = {"url": f"{server.url}/{request.url.removeprefix(home)}"}
        if request.method == "POST" and request.url.endswith("/v1/jobs"):
            job = request.post_data_json
            if job["sampling"].get("method") != "laplace":
                changes["post_data"] = job | {"sampling": TINY | job["sampling"]}
        route.continue_(**changes)

    context.on("console", on_console)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.route("**/*", as_a_proxy)
    page = context.new_page()
    page.goto(home)
    try:
        yield page
    finally:
        context.close()
    assert not faults


def go(page, place):
    page.evaluate("place => location.hash = place", f"#/{place}")


def choose(page, files):
    payloads = [{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files]
    page.get_by_label("Choose files").set_input_files(payloads)


def drop(page, path):
    box, mouse = page.locator(".drop").bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    place = {"x": box["x"] + 50, "y": box["y"] + 50}
    for step in ("dragEnter", "dragOver", "drop"):
        mouse.send("Input.dispatchDragEvent", {"type": step, "data": data, **place})


def click(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()


def tab_to(page, target):
    """Reach it as a keyboard user would."""
    expect(target).to_be_enabled()
    for _ in range(60):
        if target.evaluate("target => target === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail("it cannot be reached with Tab")


def press(page, role, name):
    tab_to(page, page.get_by_role(role, name=name).first)
    page.keyboard.press("Enter")


def downloaded(page, name):
    with page.expect_download() as download:
        click(page, name)
    return download.value.path().read_bytes()


def curves_chart(page):
    return page.locator(".reserved .drawn").first


def point_at_a_curve(page, chart):
    """Move down the chart's middle until it names a curve, and return that name."""
    chart.scroll_into_view_if_needed()
    box, name = chart.bounding_box(), chart.locator(".tip b")
    for down in range(10, int(box["height"]), 12):
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + down)
        if name.is_visible():
            return name.text_content()
    pytest.fail("no curve answers the pointer")


def run(page, server, button):
    """Press a button that starts a job. Returns the job once it has ended, and its dataset."""
    with page.expect_response(lambda answer: answer.status == 202) as accepted:
        page.get_by_role("button", name=button, exact=True).click()
    job = server.finished(accepted.value.json()["id"])
    assert job["state"] == "succeeded", job["error"]
    page.wait_for_url(f"**/#/jobs/{job['id']}")
    expect(page.locator(".findings p:not(.busy, .error)").first).to_be_visible()
    return job, server.get(f"/v1/datasets/{job['dataset_id']}")


def expect_usable(page):
    """Once all is drawn: no error shown, nothing off the side, and nothing serious for axe-core."""
    expect(page.locator(".busy:not(:empty)")).to_have_count(0)
    assert page.locator(".error:not(:empty)").all_inner_texts() == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    found = Axe().run(page, options={"iframes": False, "resultTypes": ["violations"]}).response
    assert [v for v in found["violations"] if v["impact"] in ("serious", "critical")] == []


def expect_drawn(image):
    expect(image).to_be_visible()
    assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 200


def first_column(workbook, title):
    book = openpyxl.load_workbook(io.BytesIO(workbook))
    return next(sheet["A"] for sheet in book if title in sheet.title.lower())

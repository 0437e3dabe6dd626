"""The web page in real Chromium, against a real server."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.deployment import TINY
from tests.support.processes import find_program
from tests.web.samples import (
    HOSTILE,
    column,
    hostile_curves,
    long_table,
    read_table,
    small_curves,
    two_channel_trial,
    with_peaks,
)

expect.set_options(timeout=60_000)
DROP = """(zone, [name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("google-chrome") or find_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """Fails its test on a script error, a breach of the policy, or a request to another host."""
    context = browser.new_context()
    context.set_default_timeout(60_000)
    faults = []

    def on_console(message):
        # Refusals by the server are logged too, and the tests look at those themselves.
        if message.type == "error" and "the server responded with a status" not in message.text:
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "blob:http://127.0.0.1:", "data:")):
            faults.append(request.url)

    def shorten_job(route):
        if route.request.method != "POST":
            return route.continue_()
        job = route.request.post_data_json
        route.continue_(post_data=job | {"sampling": TINY | job["sampling"]})

    context.on("console", on_console)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("request", on_request)
    context.route("**/v1/jobs", shorten_job)
    yield context.new_page()
    context.close()
    assert not faults


def choose(page, files):
    payloads = [{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files]
    page.locator("input[type=file]").set_input_files(payloads)


def tab_to(page, target):
    """Reach it as a keyboard user would."""
    target.wait_for(state="attached")
    for _ in range(40):
        if target.evaluate("target => target === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail("it cannot be reached with Tab")


def press(page, role, name):
    tab_to(page, page.get_by_role(role, name=name).first)
    page.keyboard.press("Enter")


def downloaded(page, role, name):
    with page.expect_download() as download:
        press(page, role, name)
    return download.value.path().read_bytes()


def expect_drawn(image):
    expect(image).to_be_visible()
    assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 300


def test_hostile_names_stay_text_from_the_drop_to_the_downloads(page, server):
    page.goto(server.url)
    name = "<b onmouseover=alert(1)>knee.csv"
    page.locator(".drop").evaluate(DROP, [name, long_table(with_peaks(hostile_curves())).decode()])
    expect(page.get_by_role("heading", level=1)).to_contain_text("<b onmouseover=alert(1)>knee")
    expect_drawn(page.get_by_alt_text("as they were read"))
    page.get_by_text("List of curves").click()
    expect(page.locator("tbody td:first-child")).to_have_text(HOSTILE)

    page.get_by_text("More settings").click()
    page.get_by_label("Landmark tolerance").fill("5")
    page.get_by_role("button", name="Align", exact=True).click()
    report = page.frame_locator("iframe")
    expect(report.locator("#verdict")).to_contain_text("did not converge")
    expect(report.locator("#landmarks")).to_contain_text("tolerance of 5% of the movement")
    expect(report.locator("#contrasts th bdi")).to_have_text([HOSTILE[1], HOSTILE[0]])
    expect(report.locator("#verdict > div").first).not_to_have_css(
        "background-color", "rgba(0, 0, 0, 0)"
    )
    expect_drawn(report.locator("#aligned img"))
    assert report.locator("script, [onerror]").count() == 0

    page.get_by_role("link", name="Figures").click()
    page.get_by_label("Figure").select_option("curve")
    with page.expect_response(lambda response: "curve=..%2F" in response.url) as drawn:
        page.locator("select[name=curve]").select_option(HOSTILE[-1])
    assert drawn.value.ok
    expect_drawn(page.get_by_alt_text("One curve"))
    assert downloaded(page, "button", "Download PNG").startswith(b"\x89PNG")

    page.get_by_role("link", name="Downloads").click()
    ids = {row["curve"] for row in read_table(downloaded(page, "button", "warps.csv"))}
    assert ids == {f"'{name}" if name.startswith("=") else name for name in HOSTILE}
    assert page.title() != "hacked"
    assert page.locator("[onerror], [onmouseover], body script").count() == 0


def test_lab_files_by_keyboard_with_another_signal_and_a_new_patient(page, server):
    trials = [(f"{curve.id}.mot", two_channel_trial(curve)) for curve in small_curves(1)]

    def read(files, signal):
        choose(page, files)
        choices = page.locator(".choice select")
        expect(choices).to_be_focused()
        expect(choices.locator("option")).to_have_text(["knee", "moment"])
        page.keyboard.type(signal)
        press(page, "button", "Continue")

    page.goto(server.url)
    tab_to(page, page.locator("input[type=file]"))
    read(trials, "knee")
    expect(page.locator(".lead")).to_have_text("6 curves")
    # This first report is only passed by, and takes seconds to draw.
    page.route("**/report", lambda route: route.fulfill(content_type="text/html", body=""), times=1)
    press(page, "button", "Align")
    press(page, "link", "Downloads")
    job_id = page.url.split("/")[-2]
    knee = column(downloaded(page, "button", "aligned.csv"))

    press(page, "link", "Another signal")
    read(trials, "moment")
    expect_drawn(page.get_by_alt_text("The other signal"))
    np.testing.assert_allclose(column(downloaded(page, "button", "Download CSV")), 2 * knee)

    press(page, "link", "New curves")
    expect(page.get_by_text("Align new curves against this job")).to_be_visible()
    read([("patient.mot", two_channel_trial(small_curves(2)[0]))], "knee")
    expect(page.get_by_label("Align to")).to_have_value(job_id)
    press(page, "button", "Align")
    expect(page.frame_locator("iframe").locator("#aligned")).to_contain_text(job_id)


def test_a_dropped_folder_can_be_read_another_way_and_deleted(page, server, tmp_path):
    folder = tmp_path / "trials"
    folder.mkdir()
    for curve in small_curves():
        (folder / f"{curve.id}.mot").write_bytes(two_channel_trial(curve))
    before = server.get("/v1/datasets")["total"]
    page.goto(server.url)
    box, mouse = page.locator(".drop").bounding_box(), page.context.new_cdp_session(page)
    for step in ("dragEnter", "dragOver", "drop"):
        data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
        place = {"x": box["x"] + 50, "y": box["y"] + 50}
        mouse.send("Input.dispatchDragEvent", {"type": step, "data": data, **place})
    page.locator(".choice select").select_option("knee")
    page.get_by_role("button", name="Continue").click()
    page.get_by_role("button", name="Read the files another way").click()
    expect(page.locator("[name=signal]")).to_have_value("knee")
    page.locator("[name=name]").fill("second reading")
    page.get_by_role("button", name="Read the files", exact=True).click()
    expect(page.locator(".lead")).to_have_text("6 curves")
    assert server.get("/v1/datasets")["total"] == before + 1

    page.goto(server.url)
    page.get_by_text("Uploaded curves").click()
    page.get_by_role("link", name="second reading").click()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete these curves").click()
    expect(page.get_by_role("link", name="second reading")).to_have_count(0)
    assert server.get("/v1/datasets")["total"] == before


def test_a_refused_file_is_explained_and_nothing_is_stored(page, server):
    before = server.get("/v1/datasets")["total"]
    page.goto(server.url)
    choose(page, [("short.csv", b"curve,time,value\nlone,0,1\nlone,1,2\n")])
    expect(page.get_by_role("alert")).to_contain_text("'lone'")
    assert server.get("/v1/datasets")["total"] == before


def test_a_key_is_asked_for_and_a_job_can_be_cancelled_found_again_and_deleted(page, locked_server):
    server, _ = locked_server
    key = server.store.keys.create("a-project-with-no-jobs")[1]
    page.goto(server.url)
    for typed, reason in (("wrong", "needs a key"), (key, "not accepted")):
        expect(page.get_by_role("dialog")).to_contain_text(reason)
        page.keyboard.type(typed)
        page.keyboard.press("Enter")
    expect(page.get_by_text("None yet.")).to_be_visible()
    choose(page, [("waiting.csv", long_table(small_curves()))])
    expect_drawn(page.get_by_alt_text("as they were read"))
    press(page, "button", "Align")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    press(page, "button", "Cancel")
    expect(page.get_by_text("This job was cancelled.")).to_be_visible()

    page.goto(server.url)
    press(page, "link", "cancelled")
    expect(page.get_by_text("This job was cancelled.")).to_be_visible()
    assert key not in page.url + page.content()
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "button", "Delete")
    expect(page.get_by_text("None yet.")).to_be_visible()


def test_the_page_allows_no_inline_script_and_serves_only_its_assets(server):
    policy = server.http.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    assert server.http.get("/assets/app.js").headers["content-type"].startswith("text/javascript")
    assert server.http.get("/assets/..%2Fpolicy.py").status_code == 404

"""Bringing files to the web page, in real Chromium against a real server."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.browsing import (
    choose,
    chromium,
    click,
    curves_chart,
    downloaded,
    drop,
    expect_drawn,
    expect_usable,
    first_column,
    go,
    point_at_a_curve,
    press,
    run,
    tab_to,
    watched_page,
)
from tests.web.samples import (
    column,
    long_table,
    small_curves,
    two_channel_trial,
)

pytestmark = pytest.mark.slow
STUDY = Path(__file__).resolve().parents[3] / "shared" / "recordings" / "study"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, server):
    with watched_page(browser, server) as opened:
        yield opened


@pytest.mark.skipif(not STUDY.is_dir(), reason="../shared is absent")
def test_from_a_dropped_study_to_a_finding_and_on_without_one_stride(page, server):
    drop(page, STUDY)
    page.get_by_label("KneeAngles:X", exact=True).check()
    expect(page.get_by_label("Path pattern").first).to_have_value("{subject}/{group}/*")
    before = server.get("/v1/datasets")["total"]
    click(page, "Show the cuts")
    expect(page.get_by_role("heading", name="44 cycles from 11 recordings")).to_be_visible()
    expect(page.locator(".drawn")).to_have_count(12)
    expect_usable(page)
    assert server.get("/v1/datasets")["total"] == before

    click(page, "Use these cycles")
    page.get_by_text("More settings").click()
    page.locator("[name=method]").select_option("laplace")
    _, whole = run(page, server, "Align")
    assert (whole["name"], whole["signals"]) == ("study", ["KneeAngles:X"])
    assert whole["group_sizes"] == {"Straight": 14, "Turn": 30}
    expect(page.locator(".findings")).to_contain_text("longer")
    expect(page.locator(".effect .drawn").first).to_be_visible()

    stride = point_at_a_curve(page, curves_chart(page))
    page.mouse.down()
    page.mouse.up()
    expect(page.get_by_role("dialog", name=stride)).to_contain_text(f"{stride.split('_')[0]}.c3d")
    click(page, "Leave out this curve")
    click(page, "Close")
    _, rest = run(page, server, "Run again")
    assert (rest["parent"], rest["curve_count"]) == (whole["id"], 43)
    assert [curve["id"] for curve in rest["changes"][0]["excluded"]] == [stride]

    click(page, "Downloads", "link")
    listed = {cell.value for cell in first_column(downloaded(page, "workbook"), "aligned")}
    ids = {curve["id"] for curve in server.get(f"/v1/datasets/{whole['id']}/curves")["curves"]}
    assert ids - listed == {stride}


def test_lab_files_by_keyboard_with_another_signal_and_a_new_patient(page, server):
    trials = [(f"{curve.id}.mot", two_channel_trial(curve)) for curve in small_curves(1)]

    def read(files, signal):
        choose(page, files)
        expect(page.get_by_label("knee", exact=True)).to_be_focused()
        tab_to(page, page.get_by_label(signal, exact=True))
        page.keyboard.press("Space")
        press(page, "button", "Continue")

    tab_to(page, page.get_by_label("Choose files"))
    read(trials, "knee")
    expect(page.locator(".lead")).to_have_text("6 curves")
    press(page, "button", "Align")
    press(page, "link", "Another signal")
    job_id = page.url.split("/")[-2]
    knee = [curve["values"] for curve in server.get(f"/v1/jobs/{job_id}/aligned")["curves"]]
    expect(page.get_by_text("Apply these warps")).to_be_visible()
    read(trials, "moment")
    expect_drawn(page.get_by_alt_text("The other signal"))
    np.testing.assert_allclose(column(downloaded(page, "Download CSV")), 2 * np.ravel(knee))

    press(page, "link", "New curves")
    expect(page.get_by_text("Align new curves against this job")).to_be_visible()
    read([("patient.mot", two_channel_trial(small_curves(2)[0]))], "knee")
    expect(page.get_by_label("Align to")).to_have_value(job_id)
    assert run(page, server, "Align")[0]["reference_job_id"] == job_id


def test_a_chosen_folder_is_labelled_from_menus_read_again_and_deleted(page, server, tmp_path):
    for row, curve in enumerate(small_curves()):
        folder = tmp_path / "trials" / f"s0{row // 2}" / ("pre", "post")[row % 2]
        folder.mkdir(parents=True)
        (folder / f"hop{row}.mot").write_bytes(two_channel_trial(curve))
    before = server.get("/v1/datasets")["total"]
    page.get_by_label("Choose a folder").set_input_files(tmp_path / "trials")
    page.get_by_label("knee", exact=True).check()
    click(page, "Continue")
    page.get_by_label("post, pre").select_option(label="Visit")
    click(page, "Continue")
    click(page, "Read the files another way")
    expect(page.locator("[name=path_pattern]")).to_have_value("{subject}/{visit}/*")
    page.locator("[name=name]").fill("second reading")
    click(page, "Read the files")
    expect(page.locator(".lead")).to_have_text("6 curves")
    listing = server.get("/v1/datasets")
    assert (listing["total"], listing["items"][0]["covariates"]) == (before + 1, ["visit"])

    go(page, "")
    page.get_by_text("Uploaded curves").click()
    click(page, "second reading", "link")
    expect(curves_chart(page)).to_be_visible()
    page.once("dialog", lambda dialog: dialog.accept())
    click(page, "Delete these curves")
    expect(page.get_by_role("link", name="second reading")).to_have_count(0)
    assert server.get("/v1/datasets")["total"] == before


def test_left_and_right_channels_are_offered_as_one(page):
    script = """async names => (await import("./assets/channels.js")).withoutSides(names)"""
    channels = ["LASI:Z", "RASI:Z", "knee_r", "knee_l", "hip_l_moment", "hip_r_moment", "lumbar"]
    channels += ["Left Knee", "Right Knee", "RBAK", "Calf (left)", "Calf (right)"]
    offered = [entry["text"] for entry in page.evaluate(script, channels)]
    assert offered == ["ASI:Z", "knee", "hip_moment", "lumbar", "Knee", "RBAK", "Calf"]


def test_a_refused_file_is_explained_and_nothing_is_stored(browser, server):
    before = server.get("/v1/datasets")["total"]
    with watched_page(browser, server, refusals=True) as page:
        choose(page, [("short.csv", b"curve,time,value\nlone,0,1\nlone,1,2\n")])
        expect(page.get_by_role("alert")).to_contain_text("'lone'")
    assert server.get("/v1/datasets")["total"] == before


def test_a_key_is_asked_for_and_a_job_can_be_cancelled_and_deleted(browser, locked_server):
    server, _ = locked_server
    key = server.store.keys.create("a-project-with-no-jobs")[1]
    with watched_page(browser, server, refusals=True) as page:
        for typed, reason in (("wrong", "needs a key"), (key, "not accepted")):
            expect(page.get_by_role("dialog")).to_contain_text(reason)
            page.keyboard.type(typed)
            page.keyboard.press("Enter")
        expect(page.get_by_text("None yet.")).to_be_visible()
        choose(page, [("waiting.csv", long_table(small_curves()))])
        expect(curves_chart(page)).to_be_visible()
        press(page, "button", "Align")
        expect(page.get_by_text("Waiting for a worker")).to_be_visible()
        press(page, "button", "Cancel")
        expect(page.get_by_text("This job was cancelled.")).to_be_visible()

        go(page, "")
        press(page, "link", "cancelled")
        expect(page.get_by_text("This job was cancelled.")).to_be_visible()
        assert key not in page.url + page.content()
        page.once("dialog", lambda dialog: dialog.accept())
        press(page, "button", "Delete")
        expect(page.get_by_text("None yet.")).to_be_visible()

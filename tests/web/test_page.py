"""The web page's charts, results and edits, in real Chromium, against a real server."""

from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from sampler.curves import Signal
from tests.web.browsing import (
    PHONE,
    choose,
    chromium,
    click,
    curves_chart,
    downloaded,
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
    HOSTILE,
    hostile_curves,
    long_table,
    small_curves,
)

pytestmark = pytest.mark.slow
QUICK = {"method": "laplace", "seed": 1}
# How much of the lit layer is dark (the curve), and how much is in colour (its subject's others).
LIT_PIXELS = """chart => {
    const canvas = chart.querySelectorAll("canvas")[1];
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let [dark, coloured] = [0, 0];
    for (let i = 0; i < data.length; i += 4) {
        const [low, high] = [Math.min, Math.max].map((end) => end(...data.subarray(i, i + 3)));
        dark += data[i + 3] > 0 && high < 70;
        coloured += high - low > 100;
    }
    return [dark, coloured];
}"""
LINES = """async ([sent, warps, amount]) => {
    const { lineOf, meanLine, samplesOf } = await import("./assets/traces.js");
    const curves = sent.map((curve, row) => ({ ...curve, warp: warps[row] }));
    return curves.map((curve) => meanLine([lineOf(curve, samplesOf(curve, "knee"), amount)]).y);
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, server):
    with watched_page(browser, server) as opened:
        yield opened


@pytest.fixture(scope="module")
def visits(server):
    """A job of six people seen twice, with two signals. The second visit's knee is 30 higher."""
    curves = []
    for row, curve in enumerate(small_curves(3, (6, 6))):
        knee = curve.values + 30 * (row % 2)
        curves.append(
            replace(
                curve,
                id=f"t{row}",
                subject=f"s{row // 2}",
                signals={"knee": Signal(knee), "hip": Signal(-curve.values)},
                covariates={"visit": ("pre", "post")[row % 2]},
            )
        )
    dataset = server.store.datasets.create("default", curves, name="visits", value_unit="deg")
    return server.finished(server.submit(dataset.id, QUICK))


def picture_of(chart):
    return chart.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")


def test_charts_name_a_curve_light_its_subject_and_slide_to_the_servers_alignment(
    page, server, visits
):
    go(page, f"jobs/{visits['id']}")
    chart, other = curves_chart(page), page.locator(".reserved .drawn").nth(1)
    assert point_at_a_curve(page, chart) in [f"t{row}" for row in range(12)]
    assert min(chart.evaluate(LIT_PIXELS) + other.evaluate(LIT_PIXELS)) > 100
    page.mouse.move(0, 0)
    assert chart.evaluate(LIT_PIXELS) == [0, 0]

    after = picture_of(chart)
    page.get_by_role("slider").press("Home")
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", "0% aligned")
    before = picture_of(chart)
    page.get_by_label("group-2", exact=True).uncheck()
    assert len({after, before, picture_of(chart)}) == 3
    page.get_by_role("group", name="Signals", exact=True).get_by_label("knee").uncheck()
    expect(page.locator(".reserved figcaption")).to_have_text(["hip (deg)"])

    sent = server.get(f"/v1/datasets/{visits['dataset_id']}/curves")["curves"]
    warps, aligned = (server.get(visits["links"][name])["curves"] for name in ("warps", "aligned"))
    truth = np.array([curve["values"] for curve in aligned])
    errors = [np.abs(page.evaluate(LINES, [sent, warps, to]) - truth).mean() for to in (1, 0)]
    assert errors[0] < errors[1] / 5


def test_effects_are_chosen_from_menus_and_hold_in_the_other_tabs_on_a_phone(page, visits):
    page.set_viewport_size(PHONE)
    go(page, f"jobs/{visits['id']}/effects")
    page.get_by_label("visit", exact=True).check()
    page.get_by_label("group × visit").check()  # noqa: RUF001
    page.get_by_label("Compare with").select_option("post")
    assert page.url.endswith("?terms=group%2Cvisit%2Cgroup%3Avisit&control=post")
    row = page.get_by_role("row", name="Amplitude of knee pre − post")  # noqa: RUF001
    expect(row).to_contain_text("Differs at")
    expect_usable(page)

    click(page, "Findings", "link")
    expect(page.locator(".findings")).to_contain_text("'pre'")
    expect(page.locator(".effect h3").first).to_have_text("Amplitude of knee")
    expect_usable(page)
    click(page, "Peaks", "link")
    expect(page.get_by_role("cell", name="Maximum near").first).to_be_visible()
    click(page, "Components", "link")
    page.get_by_label("Clusters").select_option("2")
    expect(page.get_by_text("Cluster 2")).to_be_visible()

    click(page, "Figures", "link")
    page.locator("[name=figure]").select_option("signals")
    page.get_by_text("Signals, axis names").click()
    page.get_by_label("Axis name of hip").fill("Hip flexion")
    page.get_by_label("Unit of hip").fill("rad")
    click(page, "Move up: group-2")
    figure = downloaded(page, "Download SVG").decode()
    assert "Hip flexion (rad)" in figure
    assert "knee (deg)" in figure
    assert figure.index("group-2") < figure.index("group-1")
    expect_drawn(page.get_by_alt_text("Signals by groups"))
    expect_usable(page)


def test_edits_outlast_a_reload_and_become_a_derived_dataset(page, server, visits):
    go(page, f"datasets/{visits['dataset_id']}?like={visits['id']}")
    tab_to(page, curves_chart(page))
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("dialog", name="t2")).to_be_visible()
    press(page, "button", "Leave out subject s1 (2 curves)")
    click(page, "Previous")
    page.get_by_label("Not recorded").select_option("end")
    page.get_by_label("Place a landmark").select_option(label="A new landmark")
    for _ in ("t1", "t0"):
        page.locator(".inspector .drawn").click()
        click(page, "Previous")
    page.get_by_role("dialog").get_by_label("Group").fill("pre")
    expect_usable(page)
    click(page, "Close")

    page.reload()
    page.get_by_text("Regroup, or drop signals").click()
    page.get_by_label("Group by").select_option("visit")
    page.get_by_role("group", name="Signals that drive").get_by_label("knee").uncheck()
    job, derived = run(page, server, "Align with these changes")
    (change,) = derived["changes"]
    assert [curve["id"] for curve in change["excluded"]] == ["t2", "t3"]
    assert (change["group_by"], change["groups"]) == ("visit", {"t11": "pre"})
    assert change["incomplete"] == {"t1": "end"}
    middle = pytest.approx(small_curves()[0].time[-1] / 2, rel=0.1)
    assert change["landmarks"] == {"t0": {"peak": middle}, "t1": {"peak": middle}}
    spec = job["spec"]
    assert (spec["model"]["signals"], spec["sampling"]["method"]) == (["hip"], "laplace")
    expect(page.get_by_text("Without 2 curves: t2, t3.")).to_be_visible()
    expect(page.get_by_role("button", name="Run again")).to_be_hidden()


def test_hostile_names_stay_text_from_the_upload_to_the_downloads(page, server):
    choose(page, [("<b onmouseover=alert(1)>knee.csv", long_table(hostile_curves()))])
    expect(page.get_by_role("heading", level=1)).to_have_text("<b onmouseover=alert(1)>knee")
    expect(page.get_by_label("Find a curve").locator("option")).to_have_text(HOSTILE)
    page.get_by_label("Cyclic").check()
    job, _ = run(page, server, "Align")
    assert job["spec"]["model"]["cyclic"]
    expect(page.get_by_label("Read this first")).to_contain_text("converge")

    chart = curves_chart(page)
    for name in HOSTILE:
        chart.press("ArrowRight")
        expect(chart.locator(".tip b")).to_have_text(name)
    with page.expect_response(lambda response: "smoothed?curve=..%2F" in response.url) as fit:
        chart.press("Enter")
    assert fit.value.ok
    click(page, "Leave out this curve")
    expect(page.locator(".waiting")).to_contain_text(HOSTILE[-1])
    assert page.locator("[onerror], [onmouseover], body script").count() == 0
    click(page, "Close")

    click(page, "Report", "link")
    report = page.frame_locator("iframe")
    expect_drawn(report.locator("#aligned img").first)
    expect(report.locator("body")).not_to_have_css("font-family", '"Times New Roman"')
    assert report.locator("script, [onerror]").count() == 0
    click(page, "Downloads", "link")
    cells = first_column(downloaded(page, "Warps"), "warps")
    assert {cell.value for cell in cells if cell.data_type == "s"} >= set(HOSTILE)
    assert page.title() != "hacked"


def test_the_page_allows_no_inline_script_and_serves_only_its_assets(server):
    policy = server.http.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    assert server.http.get("/assets/app.js").headers["content-type"].startswith("text/javascript")
    assert server.http.get("/assets/..%2Fpolicy.py").status_code == 404

"""What the figures draw, read back from matplotlib's objects and from the SVG's text."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from typing import get_args
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from sampler.curves import Curve
from sampler.notices import InputError
from sampler.posterior.summary import UnusualCurves
from service.web.figure_names import FigureName
from service.web.figures import curves, dataset_figure, estimates, job_figure, style
from service.web.study import MOST_CURVES_IN_PANEL, Signal
from tests.web.samples import HOSTILE, doubled, hostile_curves, small_curves, study_of, with_summary

# Pytest resets the filter that the figures set.
pytestmark = pytest.mark.filterwarnings("ignore:Glyph")


@pytest.fixture(scope="module")
def study():
    marked = [replace(curve, landmarks={HOSTILE[4]: 0.3}) for curve in hostile_curves()]
    unusual = UnusualCurves(timing=[HOSTILE[2]], shape=[HOSTILE[4]])
    return with_summary(study_of(marked, templates="shared"), unusual_curves=unusual)


def drawn(draw, *arguments):
    figure = Figure(layout="constrained")
    draw(figure, *arguments)
    return figure.axes


def bundle(axes):
    return axes.collections[0].get_segments()


def texts(svg):
    return [node.text or "" for node in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.mark.parametrize("name", get_args(FigureName))
def test_each_figure_keeps_hostile_names_as_text(study, name):
    other = Signal(doubled(study.signal.curves), value_unit="$N_m$")
    svg = job_figure(study, name, "svg", curve=HOSTILE[2], other=other)
    assert b"<script" not in svg
    expected = {
        "aligned": {"Value (deg)", "Unusual timing", "Unusual shape", HOSTILE[4]},
        "templates": {"Value (deg)", "95% simultaneous band"},
        "warps": {"Unusual timing", "No warping"},
        "contrasts": {"Amplitude (deg)", "Timing (s)"},
        "scores": {HOSTILE[2], HOSTILE[4]},
        "curve": {HOSTILE[2], "Value (deg)"},
        "traces": {"Noise variance", "Chain 1"},
        "acceptance": {"Acceptance rate"},
        "applied": {"Value ($N_m$)", "Unusual shape"},
    }
    assert expected[name] <= set(texts(svg))


def test_before_is_the_data_and_the_unusual_curve_is_the_one_marked(study):
    before, _ = drawn(curves.draw_aligned, study, [HOSTILE[0]])
    (marked,) = [line for line in before.lines if line.is_dashed()]
    lines = [*bundle(before), marked.get_xydata()]
    for curve, line in zip(study.signal.curves[:3], lines, strict=True):
        np.testing.assert_allclose(
            line[:, 1], np.interp(line[:, 0] / 100, curve.time, curve.values)
        )


def test_warps_carry_the_curves_before_onto_the_curves_after(study):
    group = [HOSTILE[0]]
    before, after = map(bundle, drawn(curves.draw_aligned, study, group))
    warps, leads = map(bundle, drawn(estimates.draw_warps, study, group))
    for raw, aligned, warp, lead in zip(before, after, warps, leads, strict=True):
        np.testing.assert_allclose(np.interp(warp[:, 1], *aligned.T), raw[::2, 1], atol=1)
        np.testing.assert_allclose(lead[:, 1], warp[:, 1] - warp[:, 0])


def test_another_signal_takes_the_jobs_groups_in_any_order(study):
    ungrouped = [replace(curve, group="all") for curve in doubled(study.signal.curves)[::-1]]
    applied = drawn(curves.draw_applied, study, Signal(ungrouped))
    for axes, own in zip(applied, drawn(curves.draw_aligned, study), strict=True):
        np.testing.assert_allclose(bundle(axes), np.array(bundle(own)) * [1, 2])


@pytest.mark.parametrize("letter", "aW")
def test_long_group_names_stay_over_their_own_panels(letter):
    named = [replace(c, group=f"{letter * 199}{row % 4}") for row, c in enumerate(small_curves())]
    titles = []

    def draw(figure):
        curves.draw_dataset(figure, Signal(named))
        figure.draw_without_rendering()
        bold = figure.findobj(lambda text: isinstance(text, Text) and "…" in text.get_text())
        titles.extend((text.get_text(), text.get_window_extent()) for text in bold)

    style.render(draw, "svg")
    assert [name[-1] for name, _ in titles] == list("0123")
    assert all(left.x1 < right.x0 for (_, left), (_, right) in pairwise(titles))


def test_a_gap_is_left_open():
    curve = small_curves()[0]
    values = np.where((curve.time > 0.4) & (curve.time < 0.6), np.nan, curve.values)
    (axes,) = drawn(curves.draw_dataset, Signal([curve.changed(values=values)]))
    vertices = axes.collections[0].get_paths()[0].vertices
    (gap,) = np.flatnonzero(np.isnan(vertices[:, 1]))
    assert vertices[gap - 1, 0] <= 0.4 < 0.6 <= vertices[gap + 1, 0]


def test_crowds_are_thinned_without_losing_the_unusual_and_say_so():
    time = np.linspace(0, 1, 5)
    signal = Signal([Curve.of(str(row), time, row * time, f"g{row % 13}") for row in range(10_000)])
    rows = signal.rows_to_draw("g0", favoured={"13", "9997"})
    assert len(set(rows)) == MOST_CURVES_IN_PANEL
    assert {13, 9997} <= set(rows)
    with warnings.catch_warnings(action="error"):
        words = texts(dataset_figure(signal, "svg"))
    assert {"150 of 770 curves", "12 of 13 groups are shown."} <= set(words)


def test_what_does_not_exist_is_refused_by_name(study):
    stranger = Signal([replace(study.signal.curves[0], id="stranger")])
    for name, choice, cause in (
        ("curve", {"curve": "nobody"}, "'nobody'"),
        ("aligned", {"groups": ["nowhere"]}, "'nowhere'"),
        ("applied", {}, "apply"),
        ("applied", {"other": stranger}, "'stranger'"),
    ):
        with pytest.raises(InputError, match=cause):
            job_figure(study, name, "svg", **choice)


def test_threads_and_the_users_settings_do_not_change_a_figure():
    signal = Signal([replace(curve, group="a\0\x1b\ufffe$") for curve in small_curves()[:2]])
    alone = dataset_figure(signal, "svg")
    assert "a   $" in texts(alone)
    with matplotlib.rc_context({"text.usetex": True}), ThreadPoolExecutor(4) as threads:
        assert set(threads.map(dataset_figure, [signal] * 4, ["svg"] * 4)) == {alone}
        assert matplotlib.rcParams["text.usetex"]

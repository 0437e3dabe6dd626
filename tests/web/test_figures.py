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
from service.reading.study.overview import CutCycle, CutRecording, Cuts
from service.web.cells import Cell, of_paired_subjects
from service.web.figure_names import FigureName
from service.web.figures import (
    checks,
    curves,
    cuts,
    dataset_figure,
    effects,
    estimates,
    features,
    job_figure,
    style,
    text,
)
from service.web.methods import methods_paragraph
from service.web.source import MOST_CURVES_IN_PANEL, Source
from tests.web.samples import HOSTILE, doubled, small_curves, study_of

# Pytest resets the filter that the figures set.
pytestmark = pytest.mark.filterwarnings("ignore:Glyph")


@pytest.fixture
def study(hostile):
    return hostile


def drawn(draw, *arguments):
    figure = Figure(layout="constrained")
    draw(figure, *arguments)
    return figure.axes


def bundle(axes):
    return axes.collections[0].get_segments()


def texts(svg):
    return [node.text or "" for node in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.mark.slow
@pytest.mark.parametrize("name", get_args(FigureName))
def test_each_figure_keeps_hostile_names_as_text(study, name):
    other = Source(doubled(study.source.curves), value_unit="$N_m$")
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
        "effects": {"Value (deg)", "Timing", HOSTILE[0]},
        "signals": {"Value (deg)", "Shared template"},
        "peaks": {"Value (deg)", "Maximum", HOSTILE[1]},
        "components": {"Value (deg)", "Plus 2 SD"},
    }
    assert expected[name] <= set(texts(svg))


def test_before_is_the_data_and_the_unusual_curve_is_the_one_marked(study):
    before, _ = drawn(curves.draw_aligned, study, [HOSTILE[0]])
    (marked,) = [line for line in before.lines if line.is_dashed()]
    lines = [*bundle(before), marked.get_xydata()]
    for curve, line in zip(study.source.curves[:3], lines, strict=True):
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
    ungrouped = [replace(curve, group="all") for curve in doubled(study.source.curves)[::-1]]
    applied = drawn(curves.draw_applied, study, Source(ungrouped))
    for axes, own in zip(applied, drawn(curves.draw_aligned, study), strict=True):
        np.testing.assert_allclose(bundle(axes), np.array(bundle(own)) * [1, 2])


@pytest.mark.parametrize("letter", "aW")
def test_long_group_names_stay_over_their_own_panels(letter):
    named = [replace(c, group=f"{letter * 199}{row % 4}") for row, c in enumerate(small_curves())]
    titles = []

    def draw(figure):
        curves.draw_dataset(figure, Source(named))
        figure.draw_without_rendering()
        bold = figure.findobj(lambda own: isinstance(own, Text) and "…" in own.get_text())
        titles.extend((own.get_text(), own.get_window_extent()) for own in bold)

    style.render(draw, "svg")
    assert [name[-1] for name, _ in titles] == list("0123")
    assert all(left.x1 < right.x0 for (_, left), (_, right) in pairwise(titles))


def test_a_gap_is_left_open():
    curve = small_curves()[0]
    values = np.where((curve.time > 0.4) & (curve.time < 0.6), np.nan, curve.values)
    (axes,) = drawn(curves.draw_dataset, Source([curve.changed(values=values)]))
    vertices = axes.collections[0].get_paths()[0].vertices
    (gap,) = np.flatnonzero(np.isnan(vertices[:, 1]))
    assert vertices[gap - 1, 0] <= 0.4 < 0.6 <= vertices[gap + 1, 0]


@pytest.mark.slow
def test_crowds_are_thinned_without_losing_the_unusual_and_say_so():
    time = np.linspace(0, 1, 5)
    signal = Source(
        [Curve.of(str(row), time, row * time, f"g{row * (row < 13)}") for row in range(782)]
    )
    rows = signal.rows_to_draw("g0", favoured={"13", "779"})
    assert len(set(rows)) == MOST_CURVES_IN_PANEL
    assert {13, 779} <= set(rows)
    with warnings.catch_warnings(action="error"):
        words = texts(dataset_figure(signal, "svg"))
    assert {"150 of 770 curves", "12 of 13 groups are shown."} <= set(words)


def test_what_does_not_exist_is_refused_by_name(study):
    stranger = Source([replace(study.source.curves[0], id="stranger")])
    for name, choice, cause in (
        ("curve", {"curve": "nobody"}, "'nobody'"),
        ("aligned", {"group": ["nowhere"]}, "'nowhere'"),
        ("applied", {}, "apply"),
        ("aligned", {"signal": ["elbow"]}, "'elbow'"),
        ("aligned", {"label": ["one", "too many"]}, "label"),
        ("effects", {"term": "speed"}, "'speed'"),
        ("applied", {"other": stranger}, "'stranger'"),
    ):
        with pytest.raises(InputError, match=cause):
            job_figure(study, name, "svg", **choice)


def test_threads_and_the_users_settings_do_not_change_a_figure():
    signal = Source([replace(curve, group="a\0\x1b\ufffe$") for curve in small_curves()[:2]])
    alone = dataset_figure(signal, "svg")
    assert "a   $" in texts(alone)
    with matplotlib.rc_context({"text.usetex": True}), ThreadPoolExecutor(4) as threads:
        assert set(threads.map(dataset_figure, [signal] * 4, ["svg"] * 4)) == {alone}
        assert matplotlib.rcParams["text.usetex"]


def regions(axes):
    (bars,) = [own for own in axes.collections if own.get_gid() == "regions"]
    return [tuple(path.get_extents().intervalx) for path in bars.get_paths()]


def test_the_planted_effects_are_drawn_where_they_are(planted):
    knee, hip, timing = drawn(effects.draw_effects, planted)
    assert [knee.get_ylabel(), hip.get_ylabel()] == ["knee (deg)", "hip (deg)"]
    assert [np.nanmax(line.get_ydata()) for line in hip.lines] == pytest.approx([20, 26], abs=0.7)
    assert timing.lines[0].get_ydata()[50] == pytest.approx(10, abs=2.5)
    assert not any(start < 50 < end for start, end in regions(knee))
    assert all(any(start < 50 < end for start, end in regions(own)) for own in (hip, timing))


def test_a_number_is_drawn_by_thirds(planted):
    by_age = replace(planted, terms="group,age")
    words = texts(job_figure(by_age, "effects", "svg", term="age", signal=["knee"]))
    assert {"age 20 to 21", "age 22 to 23", "age 24 to 25"} <= set(words)


def test_signals_and_groups_come_in_the_order_and_under_the_names_given(planted):
    source = planted.source.showing(["hip", "knee"], ["$x$"], ["", "=1+1"], "Stride")
    cells = drawn(features.draw_signals, replace(planted, source=source), ["late", "early"])
    assert [axes.get_title() for axes in cells[:2]] == ["late", "early"]
    assert [axes.get_ylabel() for axes in cells[::2]] == ["$x$", "knee (=1+1)"]
    assert cells[3].get_xlabel() == "Stride"
    heights = [np.nanmax(axes.lines[0].get_ydata()) for axes in cells[::2]]
    assert heights == pytest.approx([23, 50], abs=1)


def test_peaks_are_marked_at_each_curves_own_time(planted):
    knee, _ = drawn(features.draw_peaks, planted, ["early"])
    (marks,) = [line for line in knee.lines if line.get_marker() == "^"]
    true = [(50 * curve.landmarks["peak"], 50) for curve in planted.source.curves[:6]]
    np.testing.assert_allclose(marks.get_xydata(), true, atol=1)


def test_a_lacking_signal_and_an_unseen_end_are_left_blank(planted):
    hip = planted.of_signals("hip")
    for draw in (curves.draw_aligned, estimates.draw_contrasts, checks.draw_scores):
        assert drawn(draw, hip)
    assert drawn(curves.draw_dataset, hip.source)[0].texts[0].get_text() == "5 of 6 curves"
    lacking, _ = drawn(curves.draw_curve, hip, "c0")
    assert "lacks" in lacking.texts[-1].get_text()
    cut, warp = drawn(curves.draw_curve, hip, "c11")
    assert np.isnan(cut.lines[-1].get_ydata()[-5:]).all()
    assert warp.lines[-1].get_ydata()[-1] < 95


@pytest.mark.slow
def test_shifted_cycles_stay_inside_their_panels():
    time = np.linspace(0, 1, 30)
    waves = [
        Curve.of(
            f"c{row}", time, np.exp(np.cos(2 * np.pi * (time - at))), landmarks={"top": at % 1}
        )
        for row, at in enumerate(np.linspace(-0.06, 0.06, 4) + 0.001)
    ]
    quick = {"method": "laplace", "chains": 1, "draws": 20, "seed": 1}
    study = study_of(waves, quick, cyclic=True, use_landmarks=False)
    low, high = drawn(estimates.draw_warps, study)[0].get_ylim()
    assert low < -4 and high > 104
    samples = drawn(curves.draw_curve, study, "c0")[0].lines[2].get_xdata()
    assert samples.min() >= 0 and samples.max() <= 100
    assert "templates were periodic" in methods_paragraph(study)


def test_of_many_recordings_the_one_that_lost_a_cycle_is_drawn(monkeypatch):
    def recording(number):
        fault = "doubled" if number == 7 else None
        cycle = CutCycle(id="c", start=0.25, end=0.75, left_out=fault)
        labels = dict.fromkeys(("subject", "group", "side", "unit", "left_out"))
        trace = {"signal": "knee", "time": [0, 1], "values": [0, None]}
        return CutRecording(file=f"{number}.c3d", cycles=[cycle], **labels, **trace)

    monkeypatch.setattr(cuts, "MOST_RECORDINGS", 2)
    _, faulty = drawn(cuts.draw_cuts, Cuts(recordings=[*map(recording, range(9))], subjects=[]))
    assert faulty.get_title() == "7.c3d"
    assert faulty.texts[0].get_text() == "0 kept, 1 left out: doubled"
    kept, left_out = (own.get_paths() for own in faulty.collections)
    assert (kept, tuple(left_out[0].get_extents().intervalx)) == ([], (0.25, 0.75))


def test_wrapping_keeps_to_its_room_and_loses_nothing_that_fits():
    rng = np.random.default_rng(0)
    for _ in range(200):
        name = "".join(rng.choice(list("aW_ 膝"), rng.integers(1, 60)))
        lines = text.wrapped(name, 16, 3).split("\n")
        assert len(lines) <= 3
        assert max(map(text.width, lines)) <= 17
        if not any("…" in line for line in lines):
            assert "".join(lines).replace(" ", "") == name.replace(" ", "")


def test_a_paired_figure_leaves_out_whoever_was_seen_once():
    subject_of, first = np.array([0, 0, 1, 1, 2]), np.array([True, False, True, False, True])
    cells = of_paired_subjects([Cell(("a",), first), Cell(("b",), ~first)], subject_of)
    assert [np.flatnonzero(cell.rows).tolist() for cell in cells] == [[0, 2], [1, 3]]

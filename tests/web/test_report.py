import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from sampler.curves import Curve
from sampler.notices import InputError, Notice
from sampler.posterior.summary import UnusualCurves
from service.derivation import Edits, derive
from service.reading.study.overview import SubjectCount
from service.web import report, verdict
from service.web.methods import methods_paragraph
from tests.support.deployment import TINY
from tests.web.samples import HOSTILE, small_curves, study_of, with_summary


@pytest.fixture
def words(monkeypatch):
    """A function from a study to its report's text. The figures have tests of their own."""
    monkeypatch.setattr(report, "job_figure", lambda *_, **__: b"")

    def text_of(study):
        main = report.write_report(study).decode().split("<main>")[1]
        return " ".join(unescape(re.sub("<[^>]*>", " ", main)).split())

    return text_of


def test_the_findings_come_first_with_their_signs_sizes_and_units(planted, words):
    text = words(planted)
    assert text.startswith("Findings Compared with 'early', 'late' is")
    opening = text.split("Every test")[0]
    higher = re.search(r"up to ([\d.]+) deg higher[^.]* in 'hip'", opening)
    later = re.search(r"later [^(]*\(by up to ([\d.]+)%", opening)
    assert (float(higher[1]), float(later[1])) == pytest.approx((6, 10), rel=0.25)
    assert "earlier by" not in text
    assert "not corrected for the 3 tests" in text
    assert "hip (deg) Carried along" in text
    sections = ("Every test", "Peaks", "How the curves vary", "Before and after", "be trusted?")
    assert sorted(sections, key=text.index) == list(sections)


def test_the_design_and_the_signals_are_those_asked_for(planted, words):
    text = words(replace(planted, terms="group,age", control="late").of_signals("hip"))
    assert "Compared with 'late', 'early' is" in text
    assert "per unit of age" in text
    assert "could have been missed" in text.split("Every test")[0]
    assert "Amplitude knee" not in text
    with pytest.raises(InputError, match="'height'"):
        words(replace(planted, terms="height"))


def test_diagnostics_come_first_only_if_they_undermine_the_findings(planted, words):
    def unsettled(**found):
        diagnostics = planted.posterior.summary.diagnostics
        return with_summary(
            planted,
            approximate=False,
            diagnostics=diagnostics.model_copy(update={"converged": False} | found),
            warnings=[Notice(code="not_converged", message="Sampling did not converge.")],
        )

    assert words(unsettled()).startswith("Read this first Sampling did not converge. Findings")
    spared = words(unsettled(effects_converged=True))
    assert spared.startswith("Findings")
    assert "Sampling did not converge." in spared


def test_the_verdict_follows_the_diagnostics(planted, words):
    found = {"converged": True, "max_rhat": 1.0123, "min_ess": 1234.9, "ambiguous_curves": ["c1"]}
    summary = planted.posterior.summary
    settled = with_summary(
        planted,
        approximate=False,
        diagnostics=summary.diagnostics.model_copy(update=found),
        scores=summary.scores.model_copy(update={"phase_share": 0.416}),
        unusual_curves=UnusualCurves(timing=["c1", "c7"]),
        warnings=[],
    )
    text = words(settled).split("be trusted?")[1]
    for phrase in ("1.012", "1,234", "42% of the variation was timing", "2 of 12 curves", "'c7'"):
        assert phrase in text
    assert "did not converge" not in text


def test_an_unused_event_checks_the_alignment_and_one_that_spread_comes_first(planted, words):
    before = np.std([c.landmarks["peak"] / 2 for c in planted.source.curves[:11]], ddof=1)
    text = words(planted)
    assert f"peak Not used 11 {100 * before:.2f}" in text
    assert "Alignment brought together the event 'peak'" in text
    curves = [
        replace(c, landmarks={"beep": 1 + n / 1000}) for n, c in enumerate(planted.fit.curves)
    ]
    fit, source = (replace(own, curves=curves) for own in (planted.fit, planted.source))
    spread = words(replace(planted, fit=fit, source=source))
    assert spread.startswith("Read this first Alignment spread out the event 'beep'")


def test_peaks_are_averaged_over_the_subjects_who_have_them(planted):
    peak = max((own for own in planted.peaks if own.signal == "hip"), key=lambda own: own.value)
    early, late = report.peak_rows(planted, peak)
    assert (early.subjects, late.subjects) == (5, 6)
    assert [early.means[0], late.means[0]] == pytest.approx([20, 26], abs=0.5)
    assert early.means[1] == pytest.approx(0.45, abs=0.015)


def test_what_was_cut_and_left_out_is_counted_and_in_the_methods(planted, words):
    change = derive(planted.source.curves, Edits(exclude=["c2"])).change
    counts = [
        SubjectCount(subject="s1", kept=4, left_out=2),
        SubjectCount(subject="s2", kept=3, unused_files=["stand.c3d"]),
    ]
    reading = ["a.c3d: A C3D file.", "a.c3d: Cycles were found in 'Fz'."]
    source = replace(planted.source, cycles=counts, changes=[change], reading=reading)
    body, methods = words(replace(planted, source=source)).split("Methods")
    assert "s1 4 2 0 \N{EN DASH} s2 2 0 1 'stand.c3d'" in body
    for phrase in (
        "9 cycles, with 2 then left out as faulty; 1 file gave none. Cycles were found in 'Fz'.",
        "leaves out 1 curve: 'c2'",
        "estimated from 'knee'; 'hip' took no part",
        "1 curve marked as incomplete",
        "Effects of 'group' on amplitude and timing",
    ):
        assert phrase in methods
    assert "logarithmic" not in methods
    assert "noise of 'knee' grew" in methods_paragraph(with_summary(planted, on_logs=True))


@pytest.mark.slow
def test_a_new_curve_is_judged_by_its_reference_and_claims_no_unused_landmark(hostile, words):
    curve = hostile.source.curves[0]
    known = words(study_of([curve], reference=hostile))
    assert "compared with the reference's curves" in known
    assert "entered the prior" in known
    unknown = words(study_of([replace(curve, landmarks={"top": 0.3})], reference=hostile))
    assert "The landmarks were not used in the fit" in unknown
    assert "entered the prior" not in unknown


@pytest.mark.slow
def test_the_page_is_self_contained_and_names_stay_text(hostile, monkeypatch):
    monkeypatch.setattr(report, "job_figure", lambda *_, **__: b"")
    source = replace(hostile.source, name=HOSTILE[1], value_unit=HOSTILE[0], reading=HOSTILE)
    page = report.write_report(replace(hostile, source=source)).decode()
    addresses = re.findall(r'<[^>]* (?:src|href)="([^"]*)"', page)
    assert len(addresses) > 8
    assert all(address.startswith("data:") for address in addresses)
    assert not re.search(r"<script|<img src=x|url\(|@import", page)
    assert f"<h1>{HOSTILE[1]}</h1>" in unescape(page)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "sampling", "said", "unsaid"),
    [
        (
            {"template_basis": 12, "warp_basis": 6},
            TINY | {"chains": 2, "seed": 77},
            ["12 cubic", "(6 B-splines)", "learned", "2 chains of 20 draws", "seed 77", "Matérn"],
            ["Gibbs", "Landmarks", "fixed at zero"],
        ),
        (
            {"kind": "gardella", "template_start": "zero", "warp_concentration": 55.0},
            TINY | {"method": "gibbs"},
            ["Gibbs", "fixed at zero", "concentration 55", "20 warm-up", "did not converge"],
            ["Hamiltonian", "Matérn", "extension", "learned"],
        ),
        (
            {"kind": "telesca", "templates": "shared"},
            {"method": "laplace", "seed": 3},
            ["Telesca", "shared by all", "Laplace", "seed 3", "on amplitude and timing"],
            ["R-hat", "chains", "of its own"],
        ),
    ],
)
def test_the_methods_are_those_used(model, sampling, said, unsaid, words):
    study = study_of(small_curves(), sampling, **model)
    methods = methods_paragraph(study)
    assert [phrase for phrase in said if phrase not in methods] == []
    assert [phrase for phrase in [*unsaid, "None"] if phrase in methods] == []
    assert "arXiv:2506.14650" in words(study)


@pytest.mark.slow
def test_two_flat_curves_still_get_a_report():
    time = np.linspace(0, 1, 10)
    study = study_of([Curve.of(name, time, np.full(10, 3.0)) for name in "ab"])
    assert "not defined" in verdict.timing_share(study.posterior.summary).headline
    assert b'id="effects"' not in report.write_report(study)

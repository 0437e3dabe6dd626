import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from sampler.curves import Curve
from sampler.posterior.summary import UnusualCurves
from service.web import report, verdict
from service.web.methods import methods_paragraph
from tests.support.deployment import TINY
from tests.web.samples import HOSTILE, hostile_curves, small_curves, study_of, with_summary


@pytest.fixture(scope="module")
def late_group():
    """One peak, which the group `late` reaches 10% of a 2 s movement later. It is a landmark."""
    rng, time = np.random.default_rng(1), np.linspace(0, 2, 40)
    curves = []
    for row in range(12):
        peak = (0.9, 1.1)[row // 6] + rng.normal(0, 0.02)
        values = 50 * np.exp(-(((time - peak) / 0.3) ** 2)) + rng.normal(0, 0.3, 40)
        group = ("early", "late")[row // 6]
        curves.append(Curve.of(f"c{row}", time, values, group, f"s{row}", {"peak": peak}))
    return study_of(curves, templates="shared")


@pytest.fixture
def words(monkeypatch):
    """A function from a study to its report's text. The figures have tests of their own."""
    monkeypatch.setattr(report, "job_figure", lambda *_, **__: b"")

    def text_of(study):
        main = report.write_report(study).decode().split("<main>")[1]
        return " ".join(unescape(re.sub("<[^>]*>", " ", main)).split())

    return text_of


def test_the_verdict_comes_first_and_follows_the_diagnostics(late_group, words):
    assert words(late_group).startswith("The alignment did not converge.")
    found = {"converged": True, "max_rhat": 1.0123, "min_ess": 1234.9, "ambiguous_curves": ["c1"]}
    summary = late_group.posterior.summary
    settled = with_summary(
        late_group,
        diagnostics=summary.diagnostics.model_copy(update=found),
        scores=summary.scores.model_copy(update={"phase_share": 0.416}),
        unusual_curves=UnusualCurves(timing=["c1", "c7"]),
        warnings=[],
    )
    text = words(settled)
    assert text.startswith("The alignment converged.")
    opening = text.split("Before and after")[0]
    for phrase in ("1.012", "1,234", "42% of the variation was timing", "2 of 12 curves", "'c7'"):
        assert phrase in opening
    assert "did not converge" not in text


def test_a_planted_delay_is_reported_with_its_sign_size_and_unit(late_group, words):
    found = re.search(
        r"late is later by up to ([\d.]+)% of the movement, or ([\d.]+) s", words(late_group)
    )
    assert float(found[1]) == pytest.approx(10, abs=2.5)
    assert float(found[2]) == pytest.approx(0.2, abs=0.05)
    assert "earlier by" not in words(late_group)


def test_landmarks_are_measured_before_and_after(late_group):
    (peak,) = report.landmark_spreads(late_group)
    shares = [curve.landmarks["peak"] / 2 for curve in late_group.signal.curves]
    assert peak.sd_before == pytest.approx(np.std(shares, ddof=1))
    assert peak.sd_after < peak.sd_before / 5
    assert peak.time == pytest.approx(np.mean(shares), abs=0.01)


def test_a_new_curve_is_judged_by_its_reference_and_claims_no_unused_landmark(late_group, words):
    curve = late_group.signal.curves[0]
    known = words(study_of([curve], reference=late_group))
    assert "compared with the reference's curves" in known
    assert "Landmarks (peak) entered the prior" in known
    renamed = replace(curve, landmarks={"top": curve.landmarks["peak"]})
    unknown = words(study_of([renamed], reference=late_group))
    assert "The landmarks were not used in the fit" in unknown
    assert "entered the prior" not in unknown


def test_the_page_is_self_contained_and_names_stay_text():
    study = study_of(hostile_curves())
    study = with_summary(study, unusual_curves=UnusualCurves(shape=HOSTILE[:2]))
    signal = replace(study.signal, name=HOSTILE[1], value_unit=HOSTILE[0])
    page = report.write_report(replace(study, signal=signal)).decode()
    addresses = re.findall(r'<[^>]* (?:src|href)="([^"]*)"', page)
    assert len(addresses) > 8
    assert all(address.startswith("data:") for address in addresses)
    assert not re.search(r"<script|<img src=x|url\(|@import", page)
    assert f"<h1>{HOSTILE[1]}</h1>" in unescape(page)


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
            ["Telesca", "shared by all", "Laplace", "seed 3", "in amplitude and in timing"],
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


def test_two_flat_curves_still_get_a_report():
    time = np.linspace(0, 1, 10)
    study = study_of([Curve.of(name, time, np.full(10, 3.0)) for name in "ab"])
    assert "not defined" in verdict.timing_share(study.posterior.summary).headline
    assert b'id="contrasts"' not in report.write_report(study)

import gc
import weakref

import numpy as np
import pytest

import sampler.fit
from sampler.posterior.posterior import Posterior
from service import results
from service.api.schemas import analysis_schemas
from tests.api.helpers import HURT, WELL, answer, problem, table

WITH_SIGNAL = ["aligned", "warps", "templates", "summary", "contrasts", "peaks", "matrices.npz"]


@pytest.mark.parametrize("result", ["findings", "effects", "peaks", "components?clusters=2"])
def test_bodies_have_exactly_the_documented_fields(gait, result):
    body = answer(gait.get(f"{gait.job}/{result}"))
    schema = getattr(analysis_schemas, result.partition("?")[0].capitalize())
    assert schema.model_validate(body).model_dump(mode="json") == body


def test_a_default_job_finds_what_was_put_in(gait):
    amplitude, timing, duration = gait.client.effects(gait.job_id, points=21).effects
    assert (amplitude.levels, amplitude.signal, amplitude.varies) == (
        (WELL, HURT),
        "knee",
        "within",
    )
    assert amplitude.mean.shape == (21,)
    assert amplitude.mean.max() == pytest.approx(12, abs=1)
    assert (timing.kind, timing.signal) == ("timing", None)
    spans = np.reshape([np.ptp(curve["time"]) for curve in gait.body["curves"]], (2, 6))
    assert duration.lower < duration.mean == pytest.approx(np.diff(spans.mean(axis=1))[0])

    against_hurt = gait.client.effects(gait.job_id, terms=["group", "@mass"], control=HURT).effects
    assert [effect.levels for effect in against_hurt[::3]] == [(HURT, WELL), None]
    assert against_hurt[3].mean.max() == pytest.approx(1, abs=0.3)

    findings = gait.client.findings(gait.job_id)
    assert "deg higher" in str(findings) and " s longer" in str(findings)
    assert {effect.kind for effect in findings.shown} == {"amplitude", "duration"}


def test_each_result_is_of_the_signal_asked_for(gait):
    client, job = gait.client, gait.job_id
    for result, field in (("aligned", "values"), ("smoothed", "mean"), ("templates", "mean")):
        first, knee, hip = (
            getattr(getattr(client, result)(job, signal=signal), field)
            for signal in (None, "knee", "hip")
        )
        assert first.tolist() == knee.tolist()
        np.testing.assert_allclose(hip[:-1], -knee[:-1] / 100, atol=0.04)
        assert np.isnan(hip[-1]).all() == (result != "templates")
    knee, hip = (client.summary(job, signal=name).scores for name in (None, "hip"))
    assert hip.variance_before == pytest.approx(knee.variance_before / 100**2, rel=0.5)
    assert client.contrasts(job, signal="hip").contrasts[0].mean.min() == pytest.approx(
        -0.12, abs=0.04
    )

    effects = client.effects(job, signal=["hip", "knee"]).effects
    assert [effect.signal for effect in effects] == ["hip", "knee", None, None]
    [trough] = client.peaks(job, signal="hip").peaks
    assert (trough.kind, np.isnan(trough.values).tolist()) == ("minimum", [False] * 11 + [True])
    assert {each.signal for each in client.components(job, signal="hip").components} == {
        "hip",
        None,
    }

    applied = client.apply(job, gait.dataset_id, signal="hip").values
    np.testing.assert_allclose(applied, client.aligned(job, signal="hip").values)


def test_effects_as_tables_hold_the_numbers_of_the_json(gait):
    amplitude, _, duration = answer(gait.get(f"{gait.job}/effects?points=5"))["effects"]
    long, wide = (table(gait, "effects", points=5, layout=layout) for layout in ("long", "wide"))
    assert [float(row["upper"]) for row in long[:5]] == amplitude["upper"]
    assert (long[2]["in_region"], long[2]["level_a"]) == ("TRUE", f"'{WELL}")
    assert (len(long), long[-1]["time"], float(long[-1]["mean"])) == (11, "", duration["mean"])
    assert [row["kind"] for row in wide] == ["amplitude", "timing", "duration"]
    assert float(wide[0]["lower_0.25"]) == amplitude["lower"][1]
    assert (wide[2]["lower_0.25"], float(wide[2]["lower"])) == ("", duration["lower"])


def test_peaks_are_each_curves_own(gait):
    [peak] = gait.client.peaks(gait.job_id).peaks
    sent = gait.body["curves"]
    assert (peak.kind, peak.ids) == ("maximum", [curve["id"] for curve in sent])
    np.testing.assert_allclose(peak.values, [max(c["signals"]["knee"]) for c in sent], atol=1)
    highest = [c["time"][np.argmax(c["signals"]["knee"])] - c["time"][0] for c in sent]
    np.testing.assert_allclose(peak.times, highest, atol=0.04)

    assert [float(row["time"]) for row in table(gait, "peaks")] == peak.times.tolist()
    wide = table(gait, "peaks", layout="wide")
    assert [float(row["knee_maximum1_value"]) for row in wide] == peak.values.tolist()
    assert (wide[1]["subject"], wide[1]["'@mass"]) == ("001", "61.0")


def test_components_come_with_scores_and_clusters_if_asked(gait):
    assert "clusters" not in answer(gait.get(f"{gait.job}/components"))
    found = gait.client.components(gait.job_id, clusters=2, points=11)
    first = found.components[0]
    heights = [max(curve["signals"]["knee"]) for curve in gait.body["curves"]]
    assert np.corrcoef(first.scores, heights)[0, 1] > 0.98
    wide = table(gait, "components", clusters=2, layout="wide")
    assert [float(row["knee_amplitude1"]) for row in wide] == first.scores.tolist()
    assert [int(row["cluster"]) for row in wide] == found.clusters
    long = table(gait, "components", points=11)
    assert [float(row["shape"]) for row in long[:11]] == first.shape.tolist()


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        ("effects?terms=height", "terms"),
        ("findings?control=nobody", "control"),
        ("effects?points=1000000", "points"),
        ("components?clusters=13", "clusters"),
        ("peaks?layout=wide", "layout"),
        *(
            (f"{result}?signal=ankle", "signal")
            for result in [
                "aligned",
                "warps",
                "templates",
                "summary",
                "contrasts",
                "effects",
                "peaks",
                "matrices.npz",
            ]
        ),
    ],
)
def test_a_bad_parameter_is_named(gait, request_, field):
    assert problem(gait.get(f"{gait.job}/{request_}"), 422)["field"] == field


def test_a_second_fit_is_made_once_and_goes_with_its_posterior(gait, monkeypatch):
    def copy(posterior):
        copies.append(1)
        return Posterior.from_bytes(posterior.to_bytes(), posterior.curves)

    copies = []
    monkeypatch.setattr(sampler.fit, "on_one_timing", copy)
    posterior = copy(gait.posterior)
    second = weakref.ref(results.one_timing(posterior))
    assert (results.one_timing(posterior), len(copies)) == (second(), 2)
    del posterior
    gc.collect()
    assert second() is None

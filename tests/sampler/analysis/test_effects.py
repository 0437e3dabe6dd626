"""Effects and findings, from one fit of hops that is labelled in several ways."""

from dataclasses import replace

import numpy as np
import pytest

from sampler.analysis.effects import Region, UnitNames, effects
from sampler.analysis.findings import findings
from sampler.analysis.leak import allowing_for_leak, squared_sizes
from sampler.analysis.regression import Estimate, Measure
from sampler.analysis.sentences import clause
from sampler.fit import blind_fit
from sampler.notices import InputError, Notice
from sampler.simulate import subjects
from sampler.spec import Spec
from tests.sampler.helpers import quick_fit

UNITS = UnitNames("s", {"value": "deg"})


@pytest.fixture(scope="module")
def study():
    """Ten people each: plain hops, higher ones, later ones and longer ones."""
    rng = np.random.default_rng(0)
    groups = {
        "plain": subjects(0)[:10],
        "higher": subjects(1, higher=25)[10:],
        "later": subjects(2, later=0.14)[10:],
        "longer": subjects(3)[10:],
    }
    curves = [
        replace(
            curve,
            id=f"{name}-{row}",
            subject=f"{name}-{row}",
            group=name,
            time=curve.time * (rng.normal(1, 0.02) + 0.5 * (name == "longer")),
        )
        for name, own in groups.items()
        for row, curve in enumerate(own)
    ]
    return blind_fit(curves, Spec())


def relabelled(posterior, change):
    return replace(posterior, curves=[replace(c, **change(c)) for c in posterior.curves])


@pytest.fixture(scope="module")
def against_plain(study):
    return effects(study, control="plain", units=UNITS)


def test_each_change_is_found_as_its_own_kind_alone(against_plain):
    found = {(e.levels[1], e.kind): e for e in against_plain.effects if e.found}
    assert set(found) == {("higher", "amplitude"), ("later", "timing"), ("longer", "duration")}
    higher, later, longer = found.values()
    (region,) = higher.regions
    assert region.largest == pytest.approx(25, abs=7)
    assert region.start < region.largest_at < region.end
    assert f"{region.largest:.0f} deg higher" in higher.message
    assert later.mean.max() == pytest.approx(0.14, abs=0.06) and "later" in later.message
    assert later.signal is None and later.lower[0] == later.upper[-1] == 0
    assert longer.lower < 0.5 < longer.upper and " s longer" in longer.message


def test_p_values_bands_and_what_could_be_missed_agree(against_plain):
    for effect in against_plain.effects:
        leaves_zero = np.any((effect.lower > 0) | (effect.upper < 0))
        assert leaves_zero == effect.found == (effect.p_value < 0.05)
        assert effect.could_miss == pytest.approx(np.abs([effect.lower, effect.upper]).max())
        assert ("could have been missed" in effect.message) != effect.found


def test_several_levels_get_overall_tests_and_an_error_rate(study, against_plain):
    assert [(o.kind, o.p_value < 0.05) for o in against_plain.overall] == [
        (kind, True) for kind in ("amplitude", "timing", "duration")
    ]
    assert "9 tests" in against_plain.error_rate and "45%" in against_plain.error_rate
    mixed = effects(relabelled(study, lambda c: {"group": "xyz"[int(c.id[-1]) % 3]}))
    assert min(overall.p_value for overall in mixed.overall) > 0.05


def test_the_served_grid_changes_no_test(study, against_plain):
    coarse = effects(study, control="plain", points=11)
    for few, many in zip(coarse.effects, against_plain.effects, strict=True):
        assert (few.p_value, few.regions) == (many.p_value, many.regions)
        np.testing.assert_allclose(few.mean, np.ravel(many.mean)[::10], atol=1e-12)


def test_curves_of_one_length_have_no_duration_to_compare(study):
    normalised = relabelled(study, lambda c: {"time": np.linspace(0, 100, 101)})
    found = effects(normalised)
    assert {effect.kind for effect in found.effects} == {"amplitude", "timing"}
    assert [warning.code for warning in found.warnings] == ["no_durations"]
    assert "Durations were not compared" in findings(normalised, found, []).sentences[-1]


def test_too_few_subjects_leave_a_mean_and_the_cause(study):
    few = relabelled(study, lambda c: {"subject": "one" if c.group == "later" else c.id})
    found = effects(few, control="plain")
    for effect in found.effects:
        assert (effect.lower is None) == (effect.p_value is None) == ("later" in effect.levels)
        assert np.isfinite(effect.mean).all()
    assert "'later' has 1 subject" in found.warnings[0].message


def test_an_unknown_signal_and_several_templates_are_refused(study):
    with pytest.raises(InputError, match="no signal 'hip'"):
        effects(study, signals=["hip"])
    with pytest.raises(ValueError, match="on_one_timing"):
        effects(quick_fit(subjects(0, count=3), sampling={"method": "laplace", "warmup": 0}))


def test_the_leak_grows_with_the_other_kinds_effect_and_not_with_chance():
    values = np.tile([[-2.0], [2.0]], (5, 3))
    measure = Measure(values, 1e-9, np.full(values.shape, 0.25))
    chance, real = (
        Estimate(np.full(3, m), np.ones(3), np.full(3, 8.0), None, None) for m in (0.9, 5)
    )
    sizes = squared_sizes(measure, [chance, real])
    np.testing.assert_allclose(sizes, [0, (25 - 1) / 4])
    widened = allowing_for_leak(measure, [chance, chance], sizes)
    np.testing.assert_allclose([own.error[0] ** 2 for own in widened], [1, 1 + 6 * 0.25])


def test_findings_never_call_timing_a_height(study, against_plain):
    found = findings(study, against_plain, study.summary.warnings, UNITS)
    assert not found.caveats and len(found.sentences) == 3
    by_group = {line.split("'")[3]: line.split("'")[4] for line in found.sentences}
    for group, text in by_group.items():
        assert [word for word in by_group if word in text] == [group]
    assert {effect.kind for effect in found.shown} == {"amplitude", "timing", "duration"}


def test_findings_say_what_could_have_been_missed(study):
    halves = relabelled(study, lambda c: {"group": "xy"[int(c.id[-1]) % 2]})
    found = effects(halves, units=UNITS)
    (line,) = findings(halves, found, [], UNITS).sentences
    assert line.startswith("No difference in amplitude, timing or duration was found")
    assert f"{found.effects[0].could_miss:.2g} deg" in line


def test_findings_stay_short_with_many_groups(study):
    many = relabelled(study, lambda c: {"group": f"{c.group}{int(c.id[-1]) % 3}"})
    assert len(findings(many, effects(many), []).sentences) <= 7


def test_findings_describe_one_group_and_lead_only_with_what_undermines_them(study):
    one = relabelled(study, lambda c: {"group": "all"})
    warnings = [Notice(code=code, message=code) for code in ("gaps", "cut_short", "approximate")]
    found = findings(one, effects(one), warnings, UNITS)
    assert found.lines[0] == "cut_short" and len(found.caveats) == 1
    assert "main maximum" in found.sentences[1] and "one group" in found.sentences[-1]


@pytest.mark.parametrize(
    ("templates", "timing", "compared", "count"),
    [
        (False, False, True, 1),
        (True, False, True, 2),
        (True, False, False, 0),
        (True, True, True, 0),
    ],
)
def test_a_run_that_did_not_converge_is_a_caveat_as_far_as_it_reaches(
    study, against_plain, templates, timing, compared, count
):
    parts = {"converged": False, "templates_converged": templates, "effects_converged": timing}
    diagnostics = study.summary.diagnostics.model_copy(update=parts)
    found = against_plain if compared else effects(relabelled(study, lambda c: {"group": "all"}))
    warnings = [Notice(code="not_converged", message="Slow.")]
    assert len(findings(study, found, warnings, UNITS, diagnostics).caveats) == count


def test_a_second_fit_that_did_not_settle_is_a_caveat(study, against_plain):
    unsettled = [Notice(code="not_converged", message="Unsettled.")]
    summary = study.summary.model_copy(update={"warnings": unsettled})
    fit = replace(study, summaries={"value": summary})
    (caveat,) = findings(fit, against_plain, []).caveats
    assert "quick fit" in caveat
    assert findings(fit, against_plain, unsettled).caveats == ["Unsettled."]


def test_a_short_clause_tells_both_directions(against_plain):
    regions = [Region(0, 0.1, -9, 0.05), Region(0.3, 0.4, -8, 0.35), Region(0.6, 0.8, 5, 0.7)]
    assert clause(replace(against_plain.effects[0], regions=regions), UNITS, most=1) == (
        "is up to 9 deg lower from 0% to 10% and up to 5 deg higher from 60% to 80% of the "
        "movement, as well as lower from 30% to 40%"
    )


def test_findings_name_a_factor_and_give_a_slope_per_unit(study):
    def labels(curve):
        injured = "yes" if curve.group == "longer" else "no"
        return {"covariates": {"injured": injured, "age": float(curve.id[-1])}}

    fit = relabelled(study, labels)
    lines = findings(fit, effects(fit, "injured,age"), []).sentences
    assert lines[0].startswith("Compared with injured 'no', 'yes' ")
    assert any("of 'age'; per unit, one of up to" in line for line in lines)
    assert lines[-1] == "Each term is tested with the others held fixed: 'injured', 'age'."

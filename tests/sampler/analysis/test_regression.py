"""The design and the regression, on values that need no fit."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import fractional_matrix_power
from scipy.ndimage import gaussian_filter1d

from sampler.analysis.design import NoDesign, build_design
from sampler.analysis.regression import Measure, regress
from sampler.curves import Curve
from sampler.notices import InputError

TIME = np.linspace(0, 1, 4)


def labelled(groups, people=None, **covariates):
    return [
        Curve.of(
            f"c{row}",
            TIME,
            TIME,
            str(group),
            None if people is None else str(people[row]),
            covariates={name: own[row] for name, own in covariates.items() if own[row] is not None},
        )
        for row, group in enumerate(groups)
    ]


def estimates(curves, values, terms="group", control=None, doubt=None):
    measure = Measure(np.reshape(values, (len(curves), -1)), 1e-12, doubt)
    return regress(build_design(curves, terms, control), measure)


def smooth_noise(rng, *shape):
    return gaussian_filter1d(rng.normal(size=(*shape, 50)), 4, mode="wrap")


def test_two_groups_give_welchs_t():
    values = np.random.default_rng(0).normal(size=(17, 3)) * np.repeat([3, 1], [5, 12])[:, None]
    (found,) = estimates(labelled("a" * 5 + "b" * 12), values)
    expected = stats.ttest_ind(values[5:], values[:5], equal_var=False).statistic
    np.testing.assert_allclose(found.mean / found.error, expected)


def test_complete_pairs_give_the_paired_test_of_means_however_many_trials_each_has():
    rng = np.random.default_rng(1)
    sessions = np.repeat(np.arange(16), rng.integers(1, 6, 16))
    values = rng.normal(size=len(sessions)) + 5 * rng.normal(size=8)[sessions // 2]
    (found,) = estimates(labelled(sessions % 2, sessions // 2), values)
    means = np.bincount(sessions, values) / np.bincount(sessions)
    test = stats.ttest_rel(means[1::2], means[::2])
    assert found.p_value() == pytest.approx(test.pvalue)
    assert found.reach(0.9)[0] == pytest.approx(np.ptp(test.confidence_interval(0.9)) / 2)


def test_a_few_unpaired_subjects_are_left_out_and_many_are_kept():
    values = np.random.default_rng(1).normal(size=16)
    (few,) = estimates(labelled("a" * 8 + "b" * 8, np.r_[0:8, 1:9]), values)
    assert few.p_value() == pytest.approx(stats.ttest_rel(values[8:15], values[1:8]).pvalue)
    assert np.flatnonzero(~few.used).tolist() == [0, 15]
    (many,) = estimates(labelled("a" * 8 + "b" * 8, np.r_[0:8, 5:13]), values)
    assert many.used.all() and many.mean[0] == pytest.approx(values[8:].mean() - values[:8].mean())


@pytest.mark.parametrize("seed", range(3))
def test_with_a_covariate_cr2_and_its_freedom_match_the_full_matrices(seed):
    rng = np.random.default_rng(seed)
    people = np.repeat(np.arange(11), rng.integers(1, 5, 11))
    groups, speeds = people >= 4, rng.normal(1.3, 0.2, len(people))
    values = rng.normal(size=len(people))
    found = estimates(labelled(groups, people, speed=speeds), values, "group,speed")

    root = np.bincount(people)[people] ** -0.5
    design = root[:, None] * np.column_stack([np.ones(len(people)), groups, speeds])
    solver = np.linalg.pinv(design)
    maker = np.eye(len(people)) - design @ solver
    for own, row in zip(found, solver[1:], strict=True):
        parts = np.array(
            [
                row[rows] @ fractional_matrix_power(maker[np.ix_(rows, rows)], -0.5) @ maker[rows]
                for rows in (people == person for person in range(11))
            ]
        ).real
        spectrum = np.linalg.eigvalsh(parts @ parts.T)
        assert own.mean[0] == pytest.approx(row @ (root * values))
        assert own.error[0] == pytest.approx(np.linalg.norm(parts @ (root * values)))
        assert own.freedom[0] == pytest.approx(spectrum.sum() ** 2 / (spectrum**2).sum())


def test_beside_an_interaction_a_term_is_averaged_over_the_other_factor():
    cells = np.repeat([0, 1, 2, 3], [3, 9, 5, 4])
    values = np.random.default_rng(2).normal(size=len(cells))
    curves = labelled(cells // 2, visit=np.array(["pre", "post"])[cells % 2].tolist())
    means = np.bincount(cells, values) / np.bincount(cells)
    expected = np.array([[-0.5, -0.5, 0.5, 0.5], [-0.5, 0.5, -0.5, 0.5], [1, -1, -1, 1]]) @ means
    found = estimates(curves, values, "group:visit")
    np.testing.assert_allclose([own.mean[0] for own in found], expected)
    flipped = estimates(curves, values, "group:visit", control="1,post")
    np.testing.assert_allclose([own.mean[0] for own in flipped], expected * [-1, -1, 1])


def test_beside_a_slope_of_its_own_a_group_is_compared_at_the_mean():
    speeds, in_b = np.r_[1:6, 3:8] * 1e6, np.arange(10) >= 5
    values = np.where(in_b, 1 + 5e-6 * speeds, 2e-6 * speeds)
    found = estimates(labelled(in_b, speed=speeds), values, "group:speed")
    np.testing.assert_allclose([own.mean[0] for own in found], [1 + 3 * 4, 3.5e-6, 3e-6])


def test_missing_values_are_left_out_point_by_point():
    values = np.random.default_rng(3).normal(size=(12, 4))
    values[[0, 7], 1] = values[:4, 2] = values[:6, 3] = np.nan
    (found,) = estimates(labelled("a" * 6 + "b" * 6), values)
    test = stats.ttest_ind(values[6:, :2], values[:6, :2], equal_var=False, nan_policy="omit")
    np.testing.assert_allclose((found.mean / found.error)[:2], test.statistic)
    assert found.mean[2] == pytest.approx(values[6:, 2].mean() - values[4:6, 2].mean())
    assert np.isnan([*found.reach(0.95)[2:], found.mean[3]]).all()


def test_doubt_about_the_alignment_adds_the_variance_of_a_mean():
    values, curves = np.random.default_rng(4).normal(size=(9, 1)), labelled("aaaabbbbb")
    sure, unsure = (estimates(curves, values, doubt=d)[0] for d in (None, np.full((9, 1), 2.0)))
    assert unsure.error**2 - sure.error**2 == pytest.approx(2 / 4 + 2 / 5)


def test_a_slope_that_rests_on_one_subject_is_not_tested():
    values = np.random.default_rng(5).normal(size=8)
    (found,) = estimates(labelled("a" * 8, dose=[1.0] + [0.0] * 7), values, "dose")
    assert found.p_value() is None
    assert found.mean[0] == pytest.approx(values[0] - values[1:].mean())


@pytest.mark.parametrize("seed", range(5))
def test_the_band_touches_zero_at_the_level_of_the_p_value(seed):
    rng = np.random.default_rng(seed)
    values = smooth_noise(rng, 14) + 0.4 * (np.arange(14) >= 6)[:, None]
    values[:2, 35:] = values[:5, 10:13] = np.nan
    (found,) = estimates(labelled("a" * 6 + "b" * 8), values)
    assert np.nanmax(np.abs(found.mean) / found.reach(1 - found.p_value())) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["small group varies most", "incomplete pairs", "cut short"])
def test_false_regions_hold_their_rate(case):
    rng, runs = np.random.default_rng(6), 600
    people = np.r_[0:8, 1:10] if case == "incomplete pairs" else np.arange(17)
    in_b = np.arange(17) >= (5 if case == "small group varies most" else 8)
    design = build_design(labelled(in_b, people))
    values = smooth_noise(rng, runs, 17)[:, people] + smooth_noise(rng, runs, 17) / 2
    if case == "small group varies most":
        values[:, ~in_b] *= 2
    if case == "cut short":
        values[:, ::3, 35:] = np.nan
    false = np.mean([regress(design, Measure(own, 1e-9))[0].p_value() < 0.05 for own in values])
    assert false == pytest.approx(0.05, abs=3.5 * np.sqrt(0.05 * 0.95 / runs))


def test_where_a_term_varies_is_found_from_the_data():
    people = np.repeat(np.arange(6), 2)
    curves = labelled(people >= 3, people, visit=["pre", "post"] * 6, side=["l", "r"] + ["l"] * 10)
    found = {c.term: c.varies(c.rows) for c in build_design(curves, "group,visit,side").comparisons}
    assert found == {"group": "between", "visit": "within", "side": "both"}


def test_a_control_is_compared_with_each_other_level():
    def pairs(control):
        design = build_design(labelled("abc" * 3), control=control)
        return ["".join(own.pairs[0]) for own in design.comparisons]

    assert pairs(None) == ["ab", "ac", "bc"]
    assert pairs("b") == ["ba", "bc"]


AWKWARD = labelled(
    "aaaabbbb",
    site=list("xxxxyyyy"),
    visit=list("pqpqpppp"),
    mass=[60.0, 71, 65, 80, 77, 59, 90, 66],
    pounds=[2.2 * mass for mass in (60, 71, 65, 80, 77, 59, 90, 66)],
    age=[30.0] * 7 + [None],
    lab=["one"] * 8,
)


@pytest.mark.parametrize(
    ("terms", "code", "words"),
    [
        ("mass,group,site", "confounded_terms", "'site' is confounded with 'group':"),
        ("mass,group,pounds", "confounded_terms", "'pounds' is confounded with 'mass':"),
        ("group:visit", "empty_cell", "'b' with 'q'"),
        ("group,age", "missing_covariate", "'age' is missing for 'c7'"),
        ("lab", "one_level", "'lab' has only one level"),
    ],
)
def test_a_design_that_cannot_be_estimated_names_its_cause(terms, code, words):
    with pytest.raises(NoDesign, match=words) as caught:
        build_design(AWKWARD, terms)
    assert caught.value.notice.code == code


@pytest.mark.parametrize(
    ("terms", "control", "field"),
    [
        ("speed", None, "terms"),
        ("group,", None, "terms"),
        ("group:group", None, "terms"),
        ("group", "c", "control"),
        ("group", "a,b", "control"),
        ("mass", "a", "control"),
    ],
)
def test_a_faulty_request_is_refused(terms, control, field):
    with pytest.raises(InputError) as caught:
        build_design(AWKWARD, terms, control)
    assert caught.value.field == field

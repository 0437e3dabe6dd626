import numpy as np
import pytest

from sampler.checks import check_curves
from sampler.curves import Curve
from sampler.model.resample import average_down
from sampler.notices import InputError
from sampler.plan import check_job
from sampler.simulate import hop
from sampler.spec import Spec

CURVES = hop(0, (3, 3), 20).curves


def curve(time=(0, 1, 2, 3), values=(1, 2, 4, 3), **fields):
    return Curve.of("bad", np.array(time, dtype=float), np.array(values, dtype=float), **fields)


@pytest.mark.parametrize(
    ("curves", "field", "reason"),
    [
        ([curve(), curve()], "id", "used by 2"),
        ([curve(time=(0, 1, 2))], "time", "3 entries"),
        ([curve(time=(0, 1, 1, 2))], "time", "sample 3 repeats"),
        ([curve(time=(0, 2, 1, 3))], "time", "sample 3 is earlier"),
        ([curve(time=(0, 1, np.nan, 3))], "time", "not a finite"),
        ([curve(values=(0, np.inf, 1, 2))], "values", "sample 2"),
        ([curve(values=(0, np.nan, 1, 2))], "values", "3 values"),
        ([curve(landmarks={"peak": 3.5})], "landmarks", "outside"),
    ],
)
def test_bad_curves_are_named_with_their_field(curves, field, reason):
    with pytest.raises(InputError, match=reason) as caught:
        check_curves(curves)
    assert (caught.value.curve, caught.value.field) == ("bad", field)


@pytest.mark.parametrize(
    ("spec", "field"),
    [
        ({"sampling": {"method": "gibbs"}}, "sampling.method"),
        ({"model": {"template_basis": 61}}, "model.template_basis"),
        ({"model": {"kind": "telesca", "individual_basis": 4}}, "model.individual_basis"),
        ({"model": {"warp_basis": 6, "warp_shapes": [1, 2, 3]}}, "model.warp_shapes"),
        ({"model": {"kind": "gardella", "noise_floor": 0.1}}, "model.noise_floor"),
        ({"model": {"reference_group": "a"}}, "model.reference_group"),
    ],
)
def test_impossible_settings_are_refused_before_fitting(spec, field):
    with pytest.raises(InputError) as caught:
        check_job(CURVES, Spec.model_validate(spec))
    assert caught.value.field == field


def test_a_static_trial_with_a_little_jitter_counts_as_flat():
    (warning,) = check_curves([*CURVES, curve(values=(4.02, 4.03, 4.02, 4.01))])
    assert warning.code == "flat_curves" and "'bad'" in warning.message


@pytest.mark.parametrize(("k", "warned"), [(8, False), (18, True)])
def test_k_near_p_gets_a_warning(k, warned):
    spec = Spec.model_validate({"model": {"template_basis": 20, "individual_basis": k}})
    assert [n.code for n in check_job(CURVES, spec)] == ["individual_basis_too_large"] * warned


@pytest.mark.parametrize("seed", range(5))
def test_averaging_down_keeps_a_line_and_puts_nothing_inside_a_gap(seed):
    rng = np.random.default_rng(seed)
    times, start = np.sort(rng.random(600)), rng.uniform(0, 0.8)
    times = times[(times < start) | (times > start + 0.15)]
    new_times, new_values = average_down(times, 3 * times - 1, 48)
    np.testing.assert_allclose(new_values, 3 * new_times - 1, atol=1e-9)
    assert len(new_times) <= 48 and (np.diff(new_times) > 0).all()
    assert not ((new_times > start) & (new_times < start + 0.15)).any()

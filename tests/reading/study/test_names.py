"""Events, sides and paths, as people and vendors spell them."""

import pytest

from service.reading.errors import ReadError
from service.reading.signals import Channel
from service.reading.study.events import meaning
from service.reading.study.paths import PathPattern, guess_pattern
from service.reading.study.siblings import trial_key
from service.reading.study.sides import sides_of


@pytest.mark.parametrize(
    ("label", "context", "name", "side"),
    [
        ("Foot Strike", "Left", "foot_strike", "left"),
        ("FOOT OFF", "right", "foot_off", "right"),
        ("lhs", "", "foot_strike", "left"),
        ("", "RTO", "foot_off", "right"),
        ("RON", "", "foot_strike", "right"),
        ("HS_L", "General", "foot_strike", "left"),
        ("Right_FootStrike2", "", "foot_strike", "right"),
        ("Initial contact (L)", "", "foot_strike", "left"),
        ("toe_off", "R", "foot_off", "right"),
        ("Left Max KneeFlexion", "", "max_knee_flexion", "left"),
        ("Release", "General", "release", None),
        ("Lift off", "", "foot_off", None),
    ],
)
def test_events(label, context, name, side):
    assert meaning(label, context) == (name, side)


@pytest.mark.parametrize(
    ("left", "right", "bare"),
    [
        ("LKneeAngles", "RKneeAngles", "KneeAngles"),
        ("LASI", "RASI", "ASI"),
        ("LGT", "RGT", "GT"),
        ("LFT1", "RFT1", "FT1"),
        ("knee_angle_l", "knee_angle_r", "knee_angle"),
        ("knee_angle_l_moment", "knee_angle_r_moment", "knee_angle_moment"),
        ("Left Knee Angles", "Right Knee Angles", "Knee Angles"),
        ("Knee (left)", "Knee (right)", "Knee"),
        ("KneeLT (deg)", "KneeRT (deg)", "Knee"),
        ("Voltage.L Rect", "Voltage.R Rect", "Voltage Rect"),
        ("lknee", "rknee", "knee"),
        ("/knee_l/angle_l/value", "/knee_r/angle_r/value", "/knee/angle/value"),
    ],
)
def test_sides(left, right, bare):
    others = ["RBAK", "lumbar_rotation", "L5", "Roll"]
    found = sides_of([Channel(name) for name in (left, right, *others)])
    assert [(side, channel.name) for side, channel in found] == [
        ("left", bare),
        ("right", bare),
        *((None, name) for name in others),
    ]


@pytest.mark.parametrize(
    ("pattern", "path", "labels"),
    [
        ("{subject}/{group}/*", "a/007/fast/x.c3d", {"subject": "007", "group": "fast"}),
        ("{subject}/{group}/*", "fast/x.c3d", None),
        ("{subject}_{visit}", "a/S1_pre_op.mot", {"subject": "S1", "visit": "pre_op"}),
        ("**\\sub-{Subject}\\*\\*.C3D", "Sub-1/gait/x.c3d", {"subject": "1"}),
        ("*_{group}_*.c3d", "S1_acl_2.mot", None),
        ("{a}(+{b}", "x(+y.csv", {"a": "x", "b": "y"}),
        ("*a*a*a*a*a*a*a*a*a*a{x}b", "a" * 250, None),
    ],
)
def test_path_patterns(pattern, path, labels):
    assert PathPattern(pattern).labels(path) == labels


@pytest.mark.parametrize("pattern", ["*/*", "{a}{b}", "{a}/{a}", "{subject/*", "{}/*", "{a}/**/*"])
def test_patterns_that_say_nothing_clear(pattern):
    with pytest.raises(ReadError) as refusal:
        PathPattern(pattern)
    assert refusal.value.field == "path_pattern"


@pytest.mark.parametrize(
    ("path", "guess"),
    [
        ("study/{s}/{g}/trial{n}.c3d", "{subject}/{group}/*"),
        ("{g}/{s}/raw/trial{n}.c3d", "{group}/{subject}/*/*"),
        ("{s}_{g}_{n}.c3d", "{subject}_{group}_*"),
        ("trial_{n}.c3d", None),
    ],
)
def test_guessed_patterns(path, guess):
    people, groups = ("P1", "P2", "P3"), ("slow", "fast")
    paths = [path.format(s=s, g=g, n=n) for s in people for g in groups for n in (1, 2)]
    assert guess_pattern(paths) == guess


def test_files_of_one_trial():
    alike = ["S1/walk1_ik.mot", "S1/ForceData/Walk1_GRF.mot", "S1/OpenSimData/ID/walk1.sto"]
    assert len(set(map(trial_key, alike))) == 1
    assert len(set(map(trial_key, [alike[0], "S1/walk2_ik.mot", "S2/walk1_grf.mot"]))) == 3

"""What a manifest says beyond groups and windows: signals, sides, covariates."""

import pytest

from tests.reading.samples import codes, each, read, refusal, wide_rows, workbook
from tests.reading.study import walking
from tests.reading.study.walking import between, c3d, spans, warning

LEFTS = walking.strikes()
WALK = "time,LKnee,RKnee,LHip,RHip\n" + "".join(
    f"0.{n},{10 + n},{50 + n},{20 + n},{60 + n}\n" for n in range(8)
)
LABELLED = "trial," + WALK.replace("\n0", "\nw,0")


@pytest.mark.parametrize("walk", [WALK, LABELLED])
@pytest.mark.parametrize(
    ("column", "left", "right", "signal"),
    [
        ("signal", "LKnee", "RKnee", "LKnee"),
        ("Channel", "lknee", "rknee", None),
        ("side", "left", "right", "LKnee"),
        ("Leg", "L", "R", "Knee"),
    ],
)
def test_a_right_stride_holds_the_right_knee(walk, column, left, right, signal):
    rows = f"file,{column},start,end\nwalk.csv,{left},0,0.3\nwalk.csv,{right},0.4,0.7\n"
    reading = read({"walk.csv": walk, "manifest.csv": rows}, signal=signal)
    assert each(reading, "values") == [[10, 11, 12, 13], [54, 55, 56, 57]]


def test_several_signals_by_side():
    rows = "file,side,start,end,size\nwalk.csv,L,0,0.3,L\nwalk.csv,R,0.4,0.7,M\n"
    files = {"walk.csv": WALK, "manifest.csv": rows}
    reading = read(files, signals="Knee,Hip")
    assert each(reading, "covariates") == [
        {"side": "left", "size": "L"},
        {"side": "right", "size": "M"},
    ]
    assert list(reading.curves[1].signals["Hip"].values) == [64, 65, 66, 67]
    assert list(read(files, signals="LKnee,RKnee").curves[1].signals) == ["LKnee", "RKnee"]
    assert each(read(files, signal="Knee", sides="right"), "values") == [[54, 55, 56, 57]]


def test_a_doubtful_side_or_signal_is_not_passed_over():
    rows = "file,group,start,end\nwalk.csv,left,0,0.3\nwalk.csv,right,0.4,0.7\n"
    reading = read({"walk.csv": WALK, "manifest.csv": rows}, signal="LKnee")
    assert "'right'" in warning(reading, "doubtful_labels")
    files = {"walk.csv": WALK, "manifest.csv": "file,signal\nwalk.csv,RKne\n"}
    assert refusal(files, signal="LKnee").field == "signal"


def test_covariates_factors_and_incomplete_curves():
    rows = "file,shoe,Speed (m/s),mass,incomplete\na.csv,flat,1.2,70,end\nb.csv,heel,,80,\n"
    files = {"a.csv": WALK, "b.csv": WALK, "manifest.csv": rows}
    reading = read(files, signal="LKnee", covariate_columns="speed")
    assert each(reading, "covariates") == [{"shoe": "flat", "speed": 1.2}, {"shoe": "heel"}]
    assert each(reading, "incomplete") == ["end", None]
    assert "group_column=shoe" in warning(reading, "unused_labels")
    assert any("'mass'" in line and "covariate_columns" in line for line in reading.how)
    assert "unused_option" in codes(read(files, signal="LKnee", covariate_columns="speed,age"))


def test_a_manifest_labels_cycles_and_says_which_to_take():
    rows = f"file,subject,group,start,end\nwalk.c3d,S1,early,,{LEFTS[2]}\n"
    rows += f"walk.c3d,S1,late,{LEFTS[3]},\nstand.c3d,S1,early,,\n"
    files = {"walk.c3d": c3d(LEFTS), "stand.c3d": c3d(LEFTS, []), "manifest.csv": rows}
    reading = read(files, signal="LKneeAngles:X", cut="foot_strike")
    assert each(reading, "group") == ["early", "early", "late", "late"]
    assert spans(reading) == pytest.approx(between(LEFTS)[[0, 1, 3, 4]])
    assert reading.cuts.subjects[0].unused_files == ["stand.c3d"]
    files["manifest.csv"] = (
        f"file,end_frame,landmark_a (frame)\nwalk.c3d,{100 * LEFTS[2] + 1},101\n"
    )
    reading = read(files, signal="LKneeAngles:X", cut="foot_strike")
    assert [own.get("a") for own in each(reading, "landmarks")] == [pytest.approx(1), None]


def test_sheets_are_kept_as_a_factor():
    rows = wide_rows()
    sheets = {"control": [r[:3] for r in rows], "acl": [[r[0], *r[3:]] for r in rows]}
    files = {"knees.xlsx": workbook(**sheets)}
    reading = read(files, sheet="*")
    assert [own["sheet"] for own in each(reading, "covariates")] == ["control"] * 2 + ["acl"] * 3
    assert "@sheet" in warning(reading, "unused_labels")
    assert codes(read(files, sheet="*", group_column="@sheet")) == []

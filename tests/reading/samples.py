"""Small simulated files in every format, written from one known set of curves."""

import io
import math
import zipfile

import numpy as np
import openpyxl
import pytest

from service.reading.files import ReadError, ReadLimits, ReadOptions, read_files

STEPS = list(range(12))
TIME = [round(0.01 * i, 2) for i in STEPS]
IDS = ["c1", "c2", "c3", "c4", "c5"]
GROUPS = ["control", "control", "knee pain", "knee pain", "knee pain"]
SUBJECTS = ["S01", "S02", "S03", "S04", "S05"]
VALUES = [
    [round(size * math.sin(25 * t + shift) + offset, 3) for t in TIME]
    for size, shift, offset in [(30, 0, 1), (41, 2, -9), (25, 0.4, 17), (37, 3, 2), (33, 1, -20)]
]


def long_rows(header=("curve", "group", "time", "value", "subject")):
    return [list(header)] + [
        [name, group, t, value, subject]
        for name, group, subject, values in zip(IDS, GROUPS, SUBJECTS, VALUES, strict=True)
        for t, value in zip(TIME, values, strict=True)
    ]


def wide_rows():
    return [["time", *IDS], *map(list, zip(TIME, *VALUES, strict=True))]


def curve_rows():
    body = zip(IDS, GROUPS, VALUES, strict=True)
    return [["curve", "group", *TIME]] + [[name, group, *values] for name, group, values in body]


def text(rows, delimiter=",", decimal=".", end="\n"):
    def cell(value):
        return str(value).replace(".", decimal) if isinstance(value, float) else str(value)

    return "".join(delimiter.join(map(cell, row)) + end for row in rows)


def opensim_rows(values=VALUES[0], degrees="yes"):
    return [
        *(["Coordinates"], ["version=1"], ["nRows=12"], [f"inDegrees={degrees}"], []),
        *(["Units are S.I. units (second, meters, Newtons, ...)"], ["endheader"]),
        ["time", "pelvis_tx", "knee_angle_r_beta", "knee_angle_r"],
        *map(list, zip(TIME, VALUES[3], VALUES[4], values, strict=True)),
    ]


def vicon_rows(subject="Ann"):
    return [
        *(["Events"], [100], ["Subject", "Context", "Name", "Time (s)", "Description"]),
        *([subject, "Left", "Foot Strike", 1.02, "The heel lands"], []),
        *(["Devices"], [200], ["", "", "Plate 1 - Force"]),
        *(["Frame", "Sub Frame", "Fx", "Fz"], ["", "", "N", "N"]),
        *([101 + i // 2, i % 2, VALUES[3][i], VALUES[4][i]] for i in range(12)),
        *([], ["Model Outputs"], [100]),
        ["", "", f"{subject}:LHipAngles", "", "", f"{subject}:LKneeAngles"],
        *(["Frame", "Sub Frame", *"XYZXYZ"], ["", "", *["deg"] * 6]),
        *([101 + i, 0, VALUES[2][i], "", "", VALUES[0][i], VALUES[1][i], 0.5] for i in range(12)),
    ]


def visual3d_rows():
    return [
        ["", *[f"C:\\lab\\walk {n}.c3d" for n in (1, 1, 2, 2)]],
        *(["", *[word] * 4] for word in ("Knee Angle", "LINK_MODEL_BASED", "ORIGINAL")),
        ["ITEM", *"XYXY"],
        *map(list, zip(range(1, 13), *VALUES[:4], strict=True)),
    ]


def qualisys_rows():
    return [
        *(["NO_OF_FRAMES", 12], ["NO_OF_MARKERS", 1], ["FREQUENCY", 100], ["DESCRIPTION", "--"]),
        *(["DATA_INCLUDED", "3D"], ["MARKER_NAMES", "knee"]),
        ["Frame", "Time", "knee X", "knee Y", "knee Z"],
        *map(list, zip(range(1, 13), TIME, *VALUES[:3], strict=True)),
    ]


def c3d_bytes(folder):
    import ezc3d

    trial = ezc3d.c3d()
    trial["parameters"]["POINT"]["RATE"]["value"] = [100]
    trial["parameters"]["POINT"]["UNITS"]["value"] = ["mm"]
    trial["parameters"]["POINT"]["LABELS"]["value"] = ["Ann:LKNE", "Ann:LKneeAngles"]
    trial.add_parameter("POINT", "ANGLES", ["Ann:LKneeAngles"])
    points = np.ones((4, 2, 12))
    points[:3, 0], points[:3, 1] = VALUES[2:], VALUES[:3]
    points[:3, 0, 5] = np.nan
    trial["data"]["points"] = points
    trial["parameters"]["ANALOG"]["RATE"]["value"] = [200]
    trial["parameters"]["ANALOG"]["LABELS"]["value"] = ["Force.Fz1"]
    trial["data"]["analogs"] = np.array([[VALUES[3] + VALUES[4]]])
    trial["header"]["points"]["first_frame"] = 100
    trial.write(str(folder / "trial.c3d"))
    return (folder / "trial.c3d").read_bytes()


def workbook(change=None, **sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(stream)
    return stream.getvalue()


def as_bytes(content):
    content = text(content) if isinstance(content, list) else content
    return content.encode() if isinstance(content, str) else content


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, as_bytes(content))
    return stream.getvalue()


def read(files, limits=None, **options):
    """Takes rows, text or bytes, or a dictionary of these by file name."""
    files = files if isinstance(files, dict) else {"data.csv": files}
    uploads = [(name, as_bytes(content)) for name, content in files.items()]
    return read_files(uploads, ReadOptions(**options), limits or ReadLimits())


def refusal(files, limits=None, **options):
    with pytest.raises(ReadError) as caught:
        read(files, limits, **options)
    return caught.value


def each(reading, attribute):
    found = [getattr(curve, attribute) for curve in reading.curves]
    return [own.tolist() if isinstance(own, np.ndarray) else own for own in found]


def codes(reading):
    return [warning.code for warning in reading.warnings]


def assert_is_the_sample(reading, ids=IDS, time=TIME):
    assert each(reading, "id") == ids
    assert each(reading, "values") == VALUES
    assert each(reading, "time") == [list(time)] * len(ids)

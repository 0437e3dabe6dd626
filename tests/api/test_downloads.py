import io
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy.io import loadmat

from service.reading.files import read_files
from tests.api.helpers import HURT, WELL, answer, table


def sheets(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    return {sheet.title: list(sheet.values) for sheet in book}


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize(
    "result", ["aligned", "warps", "templates", "contrasts", "effects", "components"]
)
def test_a_sheet_holds_what_the_csv_holds(gait, result, layout):
    query = {"layout": layout, "points": 3}
    content = gait.client.download(gait.job_id, result, format="xlsx", **query)
    header, *rows = next(iter(sheets(content).values()))
    expected = table(gait, result, **query)
    assert list(header) == [name.lstrip("'") for name in expected[0]]
    for row, cells in zip(rows, expected, strict=True):
        for value, cell in zip(row, cells.values(), strict=True):
            if type(value) in (int, float):
                assert value == pytest.approx(float(cell), rel=1e-14)
            else:
                text = {None: "", True: "TRUE", False: "FALSE"}.get(value, value)
                assert text == cell.lstrip("'")


def test_a_wide_table_has_a_row_for_each_curve_and_can_be_imported(study, gait):
    content = study.get(f"{study.job}/aligned?format=csv&layout=wide").content
    aligned = answer(study.get(f"{study.job}/aligned"))
    for curve, served in zip(
        read_files([("a.csv", content)]).curves, aligned["curves"], strict=True
    ):
        assert (curve.id, curve.group) == (served["id"], served["group"])
        np.testing.assert_allclose(curve.values, np.array(served["values"], dtype=float))

    [warp] = table(gait, "warps", layout="wide", points=2, curve="-0+0")
    assert [*warp][:7] == ["curve", "group", "subject", "'@mass", "start", "end", "mean_0"]
    assert (warp["start"], warp["upper_1"]) == ("2.0", "1.0")


@pytest.fixture(scope="module")
def everything(gait):
    archive = zipfile.ZipFile(io.BytesIO(gait.client.download(gait.job_id, "everything.zip")))
    return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.slow
def test_the_zip_holds_what_the_routes_give(gait, everything):
    assert everything["report.html"].lower().startswith(b"<!doctype html")
    assert everything["draws.nc"].startswith(b"\x89HDF")
    assert everything["aligned_knee.csv"] == gait.get(f"{gait.job}/aligned?format=csv").content
    assert everything["findings.txt"].decode() == f"{gait.client.findings(gait.job_id)}\n"
    assert {"workbook.xlsx", "matrices.mat", "matrices.npz", "peaks.csv"} < everything.keys()


def test_the_workbook_keeps_text_as_text(gait):
    book = sheets(gait.client.download(gait.job_id, "workbook.xlsx", points=5))
    aligned_sheets = ["Aligned knee", "Aligned hip"]
    assert [*book] == ["Findings", "Peaks", "Effects", "Effect curves", *aligned_sheets, "Settings"]
    assert book["Findings"][-1][1] == gait.client.findings(gait.job_id).sentences[-1]
    assert book["Effects"][1][:3] == ("group", WELL, HURT)
    _, *rows = book["Aligned knee"]
    assert rows[0][:4] == ("-0+0", WELL, "000", 60)
    aligned = gait.client.aligned(gait.job_id, points=5).values
    np.testing.assert_allclose([row[4:] for row in rows], aligned)
    assert dict(book["Settings"]).items() >= {"sampling.seed": "1", "unit of knee": "deg"}.items()


def test_matrices_are_the_aligned_curves_of_each_group(gait):
    found = np.load(io.BytesIO(gait.client.download(gait.job_id, "matrices.npz")))
    aligned = gait.client.aligned(gait.job_id)
    names = [["Y_knee_1_1", "knee", WELL], ["Y_knee_b_x_b", "knee", HURT]]
    assert found["index"].tolist()[:2] == names
    assert (len(found["Y_hip_b_x_b"]), found["left_out_hip_b_x_b"].tolist()) == (5, ["-0+1"])
    np.testing.assert_allclose(found["Y_knee_b_x_b"], aligned.values[6:])
    assert found["ids_knee_b_x_b"].tolist() == aligned.ids[6:]
    # The second group's people were sent in the opposite order.
    np.testing.assert_allclose(found["means_knee_b_x_b"], aligned.values[:5:-1])

    content = gait.client.download(gait.job_id, "matrices.mat")
    for_matlab = loadmat(io.BytesIO(content), simplify_cells=True)
    for name in ("index", "Y_knee_1_1", "subjects_knee_1_1", "grid"):
        assert for_matlab[name].tolist() == found[name].tolist()


def test_a_curve_with_a_gap_is_left_out_of_its_matrix_by_name(study):
    found = np.load(io.BytesIO(study.get(f"{study.job}/matrices.npz").content))
    assert found["left_out_group_1"].tolist() == [study.body["curves"][0]["id"]]
    assert (found["Y_group_1"].shape, found["Y_group_2"].shape) == ((2, 101), (3, 101))

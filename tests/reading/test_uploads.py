"""Many files, zips, manifests, workbooks and limits."""

import gzip
import io
import struct
import tracemalloc
import zipfile

import pytest

from service.reading.files import ReadLimits, TooLarge
from tests.reading import samples
from tests.reading.samples import (
    GROUPS,
    IDS,
    TIME,
    VALUES,
    assert_is_the_sample,
    codes,
    each,
    long_rows,
    read,
    refusal,
    text,
    wide_rows,
    workbook,
    zipped,
)

SIGNAL = "knee_angle_r"


def trials(paths=None):
    paths = paths or [f"{name}.mot" for name in IDS]
    return {path: samples.opensim_rows(values) for path, values in zip(paths, VALUES, strict=False)}


def test_a_zip_with_litter():
    litter = {
        "__MACOSX/study/._c1.mot": b"\0\5\x16\7",
        "study/.DS_Store": b"\0\0\0\1Bud1",
        "study/~$notes.xlsx": b"\5owner",
        "study/.~lock.notes.csv#": b"owner",
        "study/Thumbs.db": b"\xd0\xcf\x11\xe0",
        "study/photos/": b"",
        "study/model.osim": b"<model/>",
        "study/README.txt": b"Five trials, recorded in 2024.\n",
    }
    files = trials([f"study/{name}.mot" for name in IDS])
    reading = read({"study.zip": zipped(litter | files)}, signal=SIGNAL)
    assert_is_the_sample(reading)
    assert codes(reading) == ["no_data"]


def test_archives_within_archives():
    inner = zipped({"data.csv.gz": gzip.compress(text(long_rows()).encode())})
    assert_is_the_sample(read({"outer.zip": zipped({"inner.zip": inner})}))
    for _ in range(4):
        inner = zipped({"inner.zip": inner})
    assert "nested" in str(refusal({"outer.zip": inner}))


def test_folders_tell_namesakes_apart_and_can_be_groups():
    files = {"all.zip": zipped(trials(["x/acl/walk.mot", "x/control/walk.mot"]))}
    reading = read(files, signal=SIGNAL, group_column="@folder")
    assert each(reading, "id") == ["acl_walk", "control_walk"]
    assert each(reading, "group") == ["acl", "control"]


def test_plain_tables_as_one_file_per_trial():
    files = {
        f"{name}.csv": [["time", "emg1", "emg2"], *zip(TIME, VALUES[0], values, strict=True)]
        for name, values in zip(IDS, VALUES, strict=True)
    }
    assert refusal(files).choices == ["emg1", "emg2"]
    assert_is_the_sample(read(files, signal="emg2"))
    assert len(read(files, layout="wide").curves) == 10


def test_wide_tables_as_one_file_per_group():
    files = {
        "control.csv": [row[:3] for row in wide_rows()],
        "knee pain.csv": [[row[0], *row[3:]] for row in wide_rows()],
    }
    reading = read(files, group_column="@file")
    assert_is_the_sample(reading)
    assert each(reading, "group") == GROUPS


def test_ids_that_repeat_between_files_take_the_file_name():
    reading = read({"pre.csv": long_rows(), "post.csv": long_rows()})
    assert each(reading, "id")[4:6] == ["pre_c5", "post_c1"]


def test_degrees_and_radians_are_not_mixed():
    files = {"a.mot": samples.opensim_rows(), "b.mot": samples.opensim_rows(degrees="no")}
    assert refusal(files, signal=SIGNAL).field == "value_unit"


@pytest.mark.parametrize("name", ["manifest.csv", "trials.txt"])
@pytest.mark.parametrize(("delimiter", "decimal"), [",.", ";,"])
def test_manifest(name, delimiter, decimal):
    rows = [
        ["File name", "Condition", "Participant", "Start (s)", "End (s)", "landmark_peak", "mass"],
        ["c2.mot", "NA", "007", 0.02, 0.08, 0.05, 70.5],
        ["C:\\lab\\C1.MOT", "knee pain", "", "", 0.1, "", 80],
        ["c3", "NA", "007", 0.0, "", 0.0, 70.5],
    ]
    files = trials() | {name: text(rows, delimiter, decimal), "c5.mot": "endheader\nspoilt"}
    reading = read(files, signal=SIGNAL)
    assert each(reading, "id") == ["c2", "c1", "c3"]
    assert each(reading, "time") == [TIME[2:9], TIME[:11], TIME]
    assert each(reading, "values") == [VALUES[1][2:9], VALUES[0][:11], VALUES[2]]
    assert each(reading, "group") == ["NA", "knee pain", "NA"]
    assert each(reading, "subject") == ["007", None, "007"]
    assert each(reading, "landmarks") == [{"peak": 0.05}, {}, {"peak": 0.0}]
    assert codes(reading) == ["not_in_manifest"]


def test_manifest_cuts_strides_by_frame_or_in_other_units():
    rows = [["file", "start_frame", "end_frame", "toe off (ms)", "shoe"]]
    rows += [["walk.csv", 101, 106, 1030, "a"], ["walk.csv", 106, 112, 1080, "b"]]
    files = {"walk.csv": samples.vicon_rows(), "manifest.csv": rows}
    reading = read(files, signal="LKneeAngles:X", landmark_columns="toe off", group_column="shoe")
    assert (each(reading, "id"), each(reading, "group")) == (["walk_1", "walk_2"], ["a", "b"])
    assert each(reading, "values") == [VALUES[0][:6], VALUES[0][5:]]
    assert [own["toe off"] for own in each(reading, "landmarks")] == pytest.approx([1.03, 1.08])


def test_manifests_beside_their_files_in_folders():
    files = trials(["S1/walk.mot", "S2/walk.mot"])
    files |= {f"S{n}/manifest.csv": f"file,subject\nwalk.mot,S{n}\n" for n in (1, 2)}
    reading = read({"all.zip": zipped(files)}, signal=SIGNAL)
    assert (each(reading, "subject"), each(reading, "values")) == (["S1", "S2"], VALUES[:2])


def test_manifest_names_curves_within_a_file():
    groups = [["curve", "group"], *zip(IDS, GROUPS, strict=True)]
    assert each(read({"wide.csv": wide_rows(), "groups.csv": groups}), "group") == GROUPS
    files = {"all.txt": samples.visual3d_rows(), "manifest.csv": "file,group\nwalk 2.c3d,acl\n"}
    reading = read(files, signal="Knee Angle:X")
    assert (each(reading, "group"), each(reading, "values")) == (["acl"], [VALUES[2]])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("lost.mot,a,,,", "not among"),
        ("c/walk.mot,a,,,", "not among"),
        ("walk.mot,a,,,", "folder"),
        ("a/walk.mot,a,,,", "same recording"),
        ("b/walk.mot,,,,", "blank"),
        ("b/walk.mot,a,0.08,0.02,", "in order"),
        ("b/walk.mot,a,2,9,", "from 0 to 0.11"),
        ("b/walk.mot,a,0.02,0.03,", "fewer than"),
        ("b/walk.mot,a,#REF!,,", "spreadsheet error"),
        ("b/walk.mot,a,0.05,,0.01", "Landmark 'peak'"),
    ],
)
def test_manifest_faults_name_their_row(row, cause):
    manifest = f"file,group,start,end,landmark_peak\na/walk.mot,a,,,\nrun.mot,a,,,\n{row}\n"
    files = trials(["a/walk.mot", "b/walk.mot", "run.mot"]) | {"manifest.csv": manifest}
    error = refusal(files, signal=SIGNAL)
    assert (error.file, error.row) == ("manifest.csv", 4)
    assert cause in str(error)


def test_manifest_alone_or_absent():
    assert "together" in str(refusal({"manifest.csv": "file,group\na.mot,x\n"}))
    assert refusal(trials(), signal=SIGNAL, manifest="list.csv").field == "manifest"


def test_workbook_with_notes_margins_and_a_manifest():
    content = workbook(
        Notes=[["Recorded in", 2024]],
        Knee=[["Knee study"], [], *([None, *row] for row in wide_rows())],
        Old=wide_rows(),
        Trials=[["curve", "group"], *zip(IDS, GROUPS, strict=True)],
        change=lambda book: setattr(book["Old"], "sheet_state", "hidden"),
    )
    # The option settles text, and must leave real numbers such as 8.422 alone.
    reading = read({"study.xlsx": content}, decimal="comma")
    assert_is_the_sample(reading)
    assert each(reading, "group") == GROUPS


def test_workbook_ids_are_as_shown():
    def show_three_digits(book):
        for cell in book["Data"]["A"]:
            cell.number_format = "000"

    rows = [["curve", "time", "value"], *([7, t, v] for t, v in zip(TIME, VALUES[0], strict=True))]
    assert each(read({"a.xlsx": workbook(show_three_digits, Data=rows)}), "id") == ["007"]


def test_several_sheets_of_data_need_a_choice():
    files = {"a.xlsx": workbook(Pre=long_rows(), Post=samples.curve_rows())}
    assert refusal(files).choices == ["Pre", "Post"]
    assert_is_the_sample(read(files, sheet="post"))
    reading = read(files, sheet="*", group_column="@sheet")
    assert each(reading, "id")[4:6] == ["Pre_c5", "Post_c1"]
    assert each(reading, "group")[4:6] == ["Pre", "Post"]


def test_damaged_archives_and_workbooks():
    assert "damaged" in str(refusal({"a.zip": zipped(trials())[:-30]}))
    assert "damaged" in str(refusal({"a.xlsx": zipped({"xl/workbook.xml": "<"})}))
    assert "Deflate" in str(refusal({"a.zip": zipped(trials(), zipfile.ZIP_BZIP2)}))


@pytest.mark.parametrize("rows", [long_rows(), wide_rows(), samples.curve_rows()])
@pytest.mark.parametrize(("limit", "needed"), [("curves", 5), ("samples", 60), ("files", 1)])
def test_limits_are_exact(rows, limit, needed):
    assert_is_the_sample(read(rows, ReadLimits(**{limit: needed})))
    assert isinstance(refusal(rows, ReadLimits(**{limit: needed - 1})), TooLarge)


def test_bombs_are_refused_without_being_expanded():
    filler = b"0" * 20_000_000
    honest = zipped({"a.csv": filler})
    lying = honest.replace(struct.pack("<I", len(filler)), struct.pack("<I", 100))
    bombs = [honest, gzip.compress(filler), zipped({"xl/workbook.xml": filler}), lying]
    tracemalloc.start()
    errors = [refusal({"a.zip": bomb}, ReadLimits(expanded_bytes=10**6)) for bomb in bombs]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [isinstance(error, TooLarge) for error in errors] == [True, True, True, False]
    assert peak < 5e6


def test_a_workbook_that_repeats_one_long_text_is_refused():
    with zipfile.ZipFile(io.BytesIO(workbook(Data=[[1]] * 500))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b't="n"><v>1', b't="s"><v>0')
    schema = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    strings = b'<sst xmlns="%s"><si><t>%s</t></si></sst>' % (schema, b"x" * 30_000)
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = b'<Override PartName="/xl/strings.xml" ContentType="%s"/></Types>' % kind
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", entry)
    parts["xl/strings.xml"] = strings
    assert isinstance(
        refusal({"a.xlsx": zipped(parts)}, ReadLimits(expanded_bytes=10**6)), TooLarge
    )


@pytest.mark.parametrize(
    "content",
    [b"1," * 3_000_000, b"1," * 60_000, b"time,a\n" + b"1," * 20_000 + b"\n1,2" * 2000],
    ids=["long row", "many columns", "sparse"],
)
def test_shapes_that_would_fill_the_memory(content):
    assert isinstance(refusal(content, ReadLimits(samples=100_000)), TooLarge)

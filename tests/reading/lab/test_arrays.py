""".mat, .npy and .npz."""

import io

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from service.reading.files import ReadLimits, TooLarge
from tests.reading.lab.c3d_files import c3d
from tests.reading.samples import codes, each, read, refusal, zipped

pytestmark = pytest.mark.usefixtures("one_converter")
TIME = np.linspace(0, 1, 41)
KNEE = np.random.default_rng(0).normal(40, 15, (6, 1)) * np.sin(3 * TIME + 0.3)
GROUPS = ["control"] * 3 + ["acl"] * 3


def cell(items):
    return np.fromiter(items, object)


def saved(save, *arguments, **more):
    stream = io.BytesIO()
    save(stream, *arguments, **more)
    return stream.getvalue()


def npy(array):
    return {"a.npy": saved(np.save, array)}


def npz(**arrays):
    return {"a.npz": saved(np.savez_compressed, **arrays)}


def mat(**variables):
    return {"a.mat": saved(savemat, variables, do_compression=True)}


def mat73(change=None, **variables):
    """As MATLAB's documentation lays it out: transposed, with cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, own in value.items():
                put(node, field, own)
        elif isinstance(value, str):
            letters = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
            node, kind = group.create_dataset(name, data=letters), "char"
        elif isinstance(value, list) or value.dtype == object:
            store = group.file.require_group("#refs#")
            links = [[put(store, str(len(store)), own).ref] for own in value]
            node, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        if change:
            change(file)
    return {"a.mat": b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + stream.getvalue()[128:]}


@pytest.mark.parametrize("matrix", [KNEE, KNEE.T])
@pytest.mark.parametrize("save", [npy, lambda y: npz(Y=y), lambda y: mat(Y=y, rate=100)])
def test_a_bare_matrix_runs_the_smoother_way(save, matrix):
    reading = read(save(matrix))
    assert (each(reading, "values"), codes(reading)) == (KNEE.tolist(), ["guessed_layout"])


def test_version_4_and_a_lone_vector():
    assert each(read({"a.mat": saved(savemat, {"Y": KNEE}, format="4")}), "values") == KNEE.tolist()
    reading = read({f"s{n}.npy": saved(np.save, KNEE[n]) for n in range(3)})
    assert (each(reading, "id"), each(reading, "values")) == (["s0", "s1", "s2"], KNEE[:3].tolist())
    assert not reading.warnings


@pytest.mark.parametrize("matrix", [KNEE, KNEE.T])
@pytest.mark.parametrize("save", [npz, mat, mat73, lambda **own: mat73(study=own)])
def test_times_and_labels_beside_a_matrix(save, matrix):
    subjects = np.array([1, 2, 3, 1, 2, 3])
    reading = read(save(knee=matrix, time=TIME, groups=GROUPS, subject=subjects))
    assert (each(reading, "values"), each(reading, "time")[0]) == (KNEE.tolist(), TIME.tolist())
    assert (each(reading, "group"), each(reading, "subject")) == (GROUPS, [*"123123"])


def test_a_vector_of_unknown_meaning_is_never_dropped_without_a_word():
    files = mat(Y=KNEE, A=[0, 0, 0, 1, 1, 1], other=[1, 5, 2])
    assert "'other'" in str(read(files).warnings)
    assert "'A'" in str(read(files).warnings) + str(read(files).how)
    assert each(read(files, group_column="A"), "group") == [*"000111"]


def test_doubt_about_the_direction_is_a_question():
    square = np.random.default_rng(1).normal(size=(6, 6))
    for files in (npy(square), npz(Y=square, group=GROUPS)):
        assert refusal(files).field == "layout"
        assert each(read(files, layout="rows"), "values") == square.tolist()
        assert each(read(files, layout="wide"), "values") == square.T.tolist()


def test_several_variables_are_a_question():
    files = mat(hip=-KNEE.T, knee=KNEE.T)
    assert (refusal(files).field, refusal(files).choices) == ("sheet", ["hip", "knee"])
    assert each(read(files, sheet="KNEE"), "values") == KNEE.tolist()
    grouped = read(files, sheet="*", group_column="@sheet", layout="wide")
    assert each(grouped, "group") == ["hip"] * 6 + ["knee"] * 6
    assert each(read(files, signal="knee", layout="wide"), "values") == KNEE.tolist()
    curves = read(files, signals="knee,hip").curves
    assert [curve.signals["hip"].values.tolist() for curve in curves] == (-KNEE).tolist()


def test_three_dimensions_are_layers():
    files = npy(np.stack([-KNEE, KNEE, 2 * KNEE], axis=2))
    assert each(read(files, sheet=refusal(files).choices[1]), "values") == KNEE.tolist()


@pytest.mark.parametrize("save", [mat, mat73])
def test_a_cell_of_curves_of_unequal_length(save):
    curves = [KNEE[n, : 41 - n] for n in range(6)]
    reading = read(save(trials=cell(curves), group=cell(GROUPS)))
    assert each(reading, "values") == [curve.tolist() for curve in curves]
    assert each(reading, "group") == GROUPS


def test_a_struct_per_trial():
    fields = {"group": GROUPS, "time": [TIME] * 6, "hip": list(-KNEE), "knee": list(KNEE)}
    trials = np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])

    def as_an_array_of_structs(file):
        for field in file["trials"].values():
            del field.attrs["MATLAB_class"]

    for files in (mat(trials=trials), mat73(as_an_array_of_structs, trials=fields)):
        reading = read(files, signal="knee")
        assert (each(reading, "values"), each(reading, "group")) == (KNEE.tolist(), GROUPS)


def test_one_trial_as_vectors_or_as_named_columns():
    for files in (
        mat(trial={"time": TIME, "hip": KNEE[0], "knee": KNEE[1]}),
        mat(data=KNEE[:2].T, colheaders=cell(["hip", "knee"]), t=TIME),
        npy(np.rec.fromarrays([TIME, *KNEE[:2]], names="time,hip,knee")),
    ):
        (curve,) = read(files, signal="knee").curves
        assert (curve.values.tolist(), curve.time.tolist()) == (KNEE[1].tolist(), TIME.tolist())


def test_pickles_are_never_opened(tmp_path):
    class Marks:
        def __reduce__(self):
            return open, (str(tmp_path / "opened"), "w")

    assert "pickled" in str(refusal(npy(cell([Marks()]))))
    assert "unread_variables" in codes(read(npz(Y=KNEE, group=cell([Marks()] * 6))))
    assert not list(tmp_path.iterdir())


def test_other_files_are_never_followed(tmp_path):
    (tmp_path / "numbers").write_bytes(KNEE.tobytes())
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["Y"] = KNEE

    def link(file):
        file["linked"] = h5py.ExternalLink(tmp_path / "other.h5", "Y")
        file.create_dataset("stored", KNEE.shape, float, external=str(tmp_path / "numbers"))

    assert "no matrix" in str(refusal(mat73(link)))


def test_bombs_and_damage_are_refused():
    def hollow(file):
        file.create_dataset("Y", (10**6, 10**6), float, chunks=(100, 100))

    assert isinstance(refusal(mat73(hollow)), TooLarge)
    small = ReadLimits(expanded_bytes=10**4)
    for save in (mat, npz):
        assert isinstance(refusal(save(Y=np.zeros((300, 300))), small), TooLarge)
    for name, content in (mat(Y=KNEE) | npy(KNEE)).items():
        assert "damaged" in str(refusal({name: content[:-50]}))


def test_arrays_that_are_not_trials_do_not_stop_a_study():
    beside_c3d = read({"a.zip": zipped({"walk.c3d": c3d(), **mat(Y=KNEE)})}, signal="HEEL:Z")
    assert (each(beside_c3d, "id"), codes(beside_c3d)) == (["walk"], ["no_data"])
    beside_arrays = read({**npy(KNEE[0]), **mat(rate=100)})
    assert (len(beside_arrays.curves), codes(beside_arrays)[0]) == (1, "no_data")

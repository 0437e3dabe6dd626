import numpy as np

from service.client import Client
from tests.api.helpers import answer, problem

STRIKES = [0.5 + 1.1 * step for step in range(6)]
UNLABELLED = {"signals": "force,knee", "cut": "threshold"}
FORM = UNLABELLED | {"path_pattern": "{subject}/{group}/*"}


def recording(lost=slice(0)):
    """Six contacts of 0.7 s at 100 Hz, and so five cycles."""
    time = np.arange(720) / 100
    since = (time - STRIKES[0]) % 1.1
    force = np.where((time > STRIKES[0]) & (time < 6.8), 800 * np.sin(np.pi * since / 0.7), 0)
    knee = 30 + 30 * np.cos(2 * np.pi * since / 1.1)
    knee[lost] = np.nan
    rows = (f"{t:.2f},{max(f, 0):.1f},{k:.2f}" for t, f, k in zip(time, force, knee, strict=True))
    return "\n".join(["time,force,knee", *rows]).replace("nan", "").encode()


STUDY = {
    "study/s01/walk/a.csv": recording(),
    "study/s01/turn/a.csv": recording(),
    "study/s02/walk/a.csv": recording(lost=slice(180, 250)),
    "study/s02/turn/a.csv": recording(),
}
FILES = [("files", file) for file in STUDY.items()]


def test_an_uncut_study_gets_a_question_with_what_may_be_chosen(api):
    for route in ("import", "preview"):
        question = problem(api.post(f"/v1/datasets/{route}", files=FILES), 422)
        assert (question["field"], question["channels"]) == ("cut", ["force", "knee"])
        assert "threshold" in question["choices"]
        assert question["path_pattern"] == FORM["path_pattern"]


def test_a_preview_shows_the_cuts_that_the_import_then_makes(api):
    preview = answer(api.post("/v1/datasets/preview", files=FILES, data=FORM))
    assert answer(api.get("/v1/datasets"))["total"] == 0
    [shown] = [each for each in preview["recordings"] if "s02/walk" in each["file"]]
    assert max(shown["values"]) == 800
    np.testing.assert_allclose(
        [cycle["start"] for cycle in shown["cycles"]], STRIKES[:5], atol=0.02
    )
    assert [bool(cycle["left_out"]) for cycle in shown["cycles"]] == [0, 1, 0, 0, 0]
    counts = {each["subject"]: (each["kept"], each["left_out"]) for each in preview["cycles"]}
    assert counts == {"s01": (10, 0), "s02": (9, 1)}

    dataset = answer(api.post("/v1/datasets/import", files=FILES, data=FORM), 201)
    shared = preview.keys() & dataset.keys()
    assert {"cycles", "curve_count", "group_sizes", "signal_units"} < shared
    assert all(dataset[name] == preview[name] for name in shared)

    first, _, third = (cycle["id"] for cycle in shown["cycles"][:3])
    derived = answer(
        api.post(f"/v1/datasets/{dataset['id']}/derive", json={"exclude": [first]}), 201
    )
    assert derived["cycles"] == dataset["cycles"]
    page = answer(api.get(f"/v1/datasets/{derived['id']}/curves", params={"curve": third}))
    assert page["files"] == {third: shown["file"]}


def test_the_client_sends_the_folders_that_a_pattern_speaks_of(service, api, tmp_path):
    for name, content in (STUDY | {"study/.hidden/x/a.csv": b""}).items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_bytes(content)
    options = FORM | {"signals": ["force", "knee"]}
    with Client(service.url, api.key) as client:
        whole = client.upload(tmp_path / "study", **options)
        single = client.upload(tmp_path / "study/s02/turn/a.csv", **options)
        both = client.upload(tmp_path / "study/s01", tmp_path / "study/s02", **UNLABELLED)
        fewer = client.derive(whole, signals=["knee"])
    assert (whole.curve_count, sorted(whole.groups)) == (19, ["turn", "walk"])
    assert (single.groups, single.cycles[0].subject) == (["turn"], "s02")
    assert both.curve_count == 19
    assert (fewer.signals, fewer.parent) == (["knee"], whole.id)

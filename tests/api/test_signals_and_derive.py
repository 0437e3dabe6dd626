import numpy as np
import pytest

from sampler.curves import Curve
from service import derivation
from service.derivation import Change, Edits, describe
from tests.api.helpers import answer, problem, upload

TIME = [0.0, 0.1, 0.2, 0.3]
SOLEUS = {"time": [0.0, 0.05, 0.1, 0.2, 0.3], "values": [0.1, 0.4, 0.3, 0.2, 0.1]}


def trial(name, group, signals, **fields):
    labels = {"id": name, "group": group, "subject": name[0], "landmarks": {"off": 0.2}}
    return labels | {"time": TIME, "signals": signals} | fields


CURVES = [
    trial(
        "a1",
        "acl",
        {"hip": [1, 2, 4, 3], "soleus": SOLEUS},
        covariates={"speed": 1.31, "visit": "pre"},
        incomplete="end",
    ),
    trial("a2", "acl", {"hip": [2, 3, 5, 1], "soleus": SOLEUS}, covariates={"visit": "post"}),
    trial("b1", "well", {"hip": [0, 3, 4, 2]}),
]
BODY = {"name": "gait", "value_unit": "deg", "signal_units": {"soleus": "mV"}, "curves": CURVES}


def curves_of(api, dataset_id, **query):
    return answer(api.get(f"/v1/datasets/{dataset_id}/curves", params=query))["curves"]


def derive(api, dataset_id, **edits):
    return api.post(f"/v1/datasets/{dataset_id}/derive", json=edits)


def test_signals_and_covariates_come_back_as_they_were_sent(api):
    dataset = answer(api.post("/v1/datasets", json=BODY), 201)
    assert (dataset["signals"], dataset["covariates"]) == (["hip", "soleus"], ["speed", "visit"])
    assert dataset["signal_units"] == {"hip": "deg", "soleus": "mV"}
    assert dataset["covariate_levels"] == {"speed": None, "visit": ["pre", "post"]}
    assert (dataset["sample_count"], dataset["parent"]) == (22, None)
    assert curves_of(api, dataset["id"]) == CURVES

    misspelt = api.post("/v1/datasets", json=BODY | {"signal_units": {"solues": "mV"}})
    assert problem(misspelt, 422)["field"] == "signal_units"


def test_signals_that_all_have_clocks_span_their_curve(api):
    late = SOLEUS | {"time": [0.01, 0.05, 0.1, 0.2, 0.31]}
    dataset_id = upload(api, {"curves": [{"id": "a", "signals": {"a": SOLEUS, "b": late}}]})
    assert curves_of(api, dataset_id)[0]["time"] == [0, 0.31]


def test_a_derived_dataset_has_the_edits_and_remembers_them_all(api):
    first = upload(api, BODY)
    second = answer(derive(api, first, exclude=["b1"], group_by="visit"), 201)
    assert (second["parent"], second["name"], second["groups"]) == (first, "gait", ["pre", "post"])
    assert second["warnings"] == []

    response = derive(
        api,
        second["id"],
        name="hips",
        signals=["hip"],
        signal_units={"hip": "°"},
        groups={"a1": "pre", "a2": "pre"},
        landmarks={"a1": {"off": None, "peak": 0.1}},
        incomplete={"a1": None, "a2": "start"},
    )
    third = answer(response, 201)
    assert answer(api.get(response.headers["location"])) == third
    assert (third["name"], third["signal_units"]) == ("hips", {"hip": "°"})
    assert [
        (c["group"], c["signals"], c["landmarks"], c.get("incomplete"))
        for c in curves_of(api, third["id"])
    ] == [
        ("pre", {"hip": [1, 2, 4, 3]}, {"peak": 0.1}, None),
        ("pre", {"hip": [2, 3, 5, 1]}, {"off": 0.2}, "start"),
    ]
    assert curves_of(api, first) == CURVES

    assert api.delete(f"/v1/datasets/{second['id']}").status_code == 204
    changes = answer(api.get(f"/v1/datasets/{third['id']}"))["changes"]
    assert changes[0]["excluded"] == [{"id": "b1", "group": "well", "subject": "b"}]
    assert describe([Change(**change) for change in changes]) == [
        "The analysis leaves out 1 curve: 'b1'.",
        "Signals left out: 'soleus'.",
        "The groups are the levels of 'visit'.",
        "The group was changed for 1 curve: 'a2'.",
        "Landmarks were edited on 1 curve: 'a1'.",
        "A missing start or end was marked on 1 curve: 'a2'.",
        "The mark of a missing end was taken off 1 curve: 'a1'.",
    ]


def test_a_curve_with_none_of_the_signals_kept_is_left_out_by_name(api):
    derived = answer(derive(api, upload(api, BODY), signals=["soleus"]), 201)
    [warning] = derived["warnings"]
    assert (derived["curve_count"], warning["code"]) == (2, "curves_left_out")
    assert "'b1'" in warning["message"]


@pytest.mark.parametrize(
    ("edits", "field", "words"),
    [
        ({"exclude": ["c1"]}, "exclude", "no curve 'c1'"),
        ({"exclude": ["a1", "a2", "b1"]}, "exclude", "No curve would be left"),
        ({"groups": {"c1": "x"}}, "groups", "no curve 'c1'"),
        ({"group_by": "speed"}, "group_by", "is a number"),
        ({"group_by": "sex"}, "group_by", "There are 'visit'"),
        ({"group_by": "visit"}, "group_by", "'b1'"),
        ({"signals": ["knee"]}, "signals", "no signal 'knee'"),
        ({"signal_units": {"knee": "deg"}}, "signal_units", "no signal 'knee'"),
        ({"landmarks": {"a1": {"off": 0.4}}}, "landmarks", "outside"),
    ],
)
def test_an_edit_that_cannot_be_made_is_explained_and_stores_nothing(api, edits, field, words):
    refusal = problem(derive(api, upload(api, BODY), **edits), 422)
    assert refusal["field"] == field
    assert words in refusal["detail"]
    assert answer(api.get("/v1/datasets"))["total"] == 1


def test_regrouping_keeps_the_old_groups_and_a_lost_subject_is_named():
    time = np.arange(5.0)
    curves = [
        Curve.of(f"{who}{side}", time, time**2, group, who, covariates={"side": side})
        for who, group in zip("abc", ("ill", "well", "well"), strict=True)
        for side in "LR"
    ]
    kept, change, _ = derivation.derive(curves, Edits(group_by="side", exclude=["cL", "cR"]))
    assert [(c.group, c.covariates["former_group"]) for c in kept[1:3]] == [
        ("R", "ill"),
        ("L", "well"),
    ]
    assert "No curve remains of subject 'c'." in describe([change], kept)
    back = derivation.derive(kept, Edits(group_by="former_group")).curves
    assert [(c.group, *c.covariates) for c in back[:1]] == [("ill", "side", "former_group")]

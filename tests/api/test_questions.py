"""A preview that asks, where it would refuse."""

from tests.api.helpers import answer, problem

PREVIEW = "/v1/datasets/preview"
ROWS = "".join(f"{time},{time % 3},{time % 4}\n" for time in range(8))
TRIALS = [("files", (name, f"time,knee,hip\n{ROWS}")) for name in ("a.csv", "b.csv")]


def test_a_refusal_with_choices_becomes_a_question_only_if_asked(api):
    refusal = problem(api.post(PREVIEW, files=TRIALS, data={"signal": "ankle"}), 422)
    assert refusal["choices"] == ["knee", "hip"]
    asked = api.post(f"{PREVIEW}?ask=true", files=TRIALS, data={"signal": "ankle"})
    assert answer(asked) == {"question": refusal}
    answered = api.post(f"{PREVIEW}?ask=true", files=TRIALS, data={"signal": "hip"})
    assert answer(answered)["curve_count"] == 2


def test_a_fault_with_nothing_to_choose_stays_a_refusal(api):
    short = {"files": ("short.csv", "curve,time,value\nlone,0,1\nlone,1,2\n")}
    assert "'lone'" in problem(api.post(f"{PREVIEW}?ask=true", files=short), 422)["detail"]

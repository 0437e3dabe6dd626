"""Labels are never dropped or taken for samples, and summaries are never curves."""

import numpy as np
import pytest

from tests.reading.samples import codes, each, read, refusal, text, workbook

PERCENT = list(range(0, 101, 5))
CURVES = [
    np.round(20.3 + n + 40 * np.exp(-(((np.array(PERCENT) - 48 - n) / 15) ** 2)), 2).tolist()
    for n in range(6)
]
FOUR = CURVES[:4]
PEOPLE = ["S1", "S2", "S3", "S4"]
ARMS = ["control", "control", "acl", "acl"]


def long(header, labels):
    return [[*header, "Percent", "Knee"]] + [
        [*own, t, value]
        for own, values in zip(labels, CURVES, strict=False)
        for t, value in zip(PERCENT, values, strict=True)
    ]


def by_row(header, labels):
    return [[*header, *PERCENT], *([*own, *v] for own, v in zip(labels, CURVES, strict=False))]


def wide(*headers, curves=FOUR):
    return [*headers, *map(list, zip(PERCENT, *curves, strict=True))]


def crossed(people, levels):
    return [(person, level) for person in people for level in levels]


def factor(reading, name):
    return [own.get(name) for own in each(reading, "covariates")]


@pytest.mark.parametrize("shape", [long, by_row])
@pytest.mark.parametrize(
    ("header", "people"),
    [
        (["ID", "Condition"], ["S1", "S2"]),
        (["id", "Bedingung"], ["1", "2"]),
        (["Name", "Visit"], ["Ann", "Bob"]),
        (["ID", "Shoe"], ["S1", "S2"]),
        (["ID", "Group"], ["S1", "S2"]),
        (["Kode", "Condition"], ["P01", "P02"]),
    ],
)
def test_an_id_that_comes_again_is_a_person(shape, header, people):
    labels = crossed(people, ["pre", "post"])
    reading = read(shape(header, labels))
    assert (each(reading, "subject"), each(reading, "values")) == ([p for p, _ in labels], FOUR)
    reading = read(shape(header[::-1], [own[::-1] for own in labels]), subject_column="none")
    assert set(each(reading, "subject")) == {None}


def test_numbers_that_start_over_in_each_group_are_not_paired():
    reading = read(long(["ID", "Group"], crossed("12", ["control", "acl"])))
    assert (set(each(reading, "subject")), codes(reading)) == ({None}, ["doubtful_labels"])


@pytest.mark.parametrize("shape", [long, by_row])
@pytest.mark.parametrize(
    ("heading", "levels"),
    [
        ("Shoe", ["bare", "shod"]),
        ("Speed", [3, 5]),
        ("Geschwindigkeit", [1.2, 1.6]),
        ("Side", ["L", "R"]),
        ("Session", ["1", "2"]),
    ],
)
def test_a_label_under_any_heading_is_kept(shape, heading, levels):
    rows = text(shape(["Subject", heading], crossed(["S1", "S2"], levels)), ";", ",")
    reading = read(rows)
    assert (factor(reading, heading), each(reading, "values")) == (levels * 2, FOUR)
    assert codes(reading) == ["unused_labels"]
    assert f"group_column={heading}" in reading.warnings[0].message
    grouped = read(rows, group_column=heading)
    assert (len(set(each(grouped, "group"))), codes(grouped)) == (2, [])


def test_two_unknown_labels_and_a_measure():
    labels = [(p, s, v, 70 + int(p)) for p, s in crossed("1", "ab") for v in (3, 5)]
    reading = read(long(["Subject", "Shoe", "Speed", "Mass"], labels))
    assert each(reading, "values") == FOUR
    assert each(reading, "covariates") == [{"Shoe": s, "Speed": v} for _, s, v, _ in labels]


def test_a_mistyped_label_makes_no_curve_of_its_own():
    rows = long(["Subject", "Shoe"], crossed(["S1", "S2"], ["bare", "shod"]))
    rows[3][1] = "Bare"
    assert "'Shoe'" in str(refusal(rows))


def test_a_label_in_a_file_of_one_trial_is_kept():
    files = {f"{n}.csv": long(["shoe"], [[shoe]]) for n, shoe in enumerate(["bare", "shod"])}
    assert factor(read(files, signal="knee"), "shoe") == ["bare", "shod"]


@pytest.mark.parametrize("second", [[], ["Sub Frame"]])
def test_several_samples_to_a_frame(second):
    rows = [["Frame", *second, "Fz"]]
    rows += [[9 + i // 3, *[i % 3] * len(second), v] for i, v in enumerate(CURVES[0])]
    assert all(word in str(refusal(rows, signal="Fz")) for word in ("`time_column`", "`rate`"))
    (curve,) = read(rows, signal="Fz", time_column="none", rate=300).curves
    assert (curve.values.tolist(), curve.time[3]) == (CURVES[0], 0.01)


@pytest.mark.parametrize(
    "summaries",
    [
        ["Mean", "SD", "Mean+SD", "Mean-SD"],
        ["AVG", "St. Dev.", "+1 SD", "-1SD"],
        ["Mittelwert", "Standardabweichung", "Min", "Max"],
        ["Moyenne", "Écart-type"],
        ["Média", "DP"],
        ["Control mean", "Control SD", "ACL_mean", "ACL_sd"],
        ["mean (deg)", "95% CI lower", "CI95 upper", "n"],
        ["SD"],
        ["GroupMean", "MEANplusSD"],
        ["M", "SD"],
    ],
)
@pytest.mark.parametrize("place", [0, 2, 4])
def test_summaries_are_no_curves(summaries, place):
    names = [*PEOPLE[:place], *summaries, *PEOPLE[place:]]
    curves = [*FOUR[:place], *[CURVES[5]] * len(summaries), *FOUR[place:]]
    lying = [["Subject", "Group", *PERCENT]]
    lying += [[n, "a" * (n in PEOPLE), *own] for n, own in zip(names, curves, strict=True)]
    for rows in (wide(["% cycle", *names], curves=curves), lying):
        reading = read(rows)
        assert (each(reading, "id"), each(reading, "values")) == (PEOPLE, FOUR)
        assert codes(reading) == ["summary_left_out"]


@pytest.mark.parametrize(
    "names",
    [
        ["Ann", "Tom", "Bob", "Max"],
        ["AB", "MW", "JK", "CD"],
        ["SA01", "SD01", "SA02", "SD02"],
        ["S1_SA", "S1_SD", "S2_SA", "S2_SD"],
        ["S1 mean", "S2 mean", "S3 mean", "static"],
        ["slow_1", "average_1", "slow_2", "average_2"],
    ],
)
def test_names_that_only_resemble_summaries(names):
    assert each(read(wide(["time", *names])), "id") == names


def test_each_persons_mean_is_a_curve_where_there_is_nothing_else():
    reading = read(wide(["time", "S1 mean", "S1 SD", "S2 mean", "S2 SD"]))
    assert each(reading, "values") == FOUR[::2]


def test_a_melted_mean_and_sd_are_left_out_but_an_average_group_is_not():
    reading = read(long(["curve"], [["a"], ["b"], ["Mean"], ["SD"]]))
    assert (each(reading, "id"), codes(reading)) == (["a", "b"], ["summary_left_out"])
    labels = list(zip(PEOPLE, ["low", "average", "average", "high"], strict=True))
    assert each(read(by_row(["subject", "group"], labels)), "id") == PEOPLE


@pytest.mark.parametrize("labels", [[0, 0, 0, 1, 1, 1], [1, 2, 3, 1, 2, 3], [20, 25] * 3])
@pytest.mark.parametrize("last", [False, True])
def test_a_code_without_a_heading_is_no_sample(labels, last):
    rows = [[*v, code] if last else [code, *v] for code, v in zip(labels, CURVES, strict=True)]
    letter = "V" if last else "A"
    error = refusal(rows)
    assert (error.field, error.choices[0]) == ("group_column", letter)
    reading = read(rows, group_column=letter)
    assert (each(reading, "values"), each(reading, "group")) == (CURVES, list(map(str, labels)))
    assert len(read(rows, group_column="none").curves[0].time) == 22


def test_a_code_under_a_made_up_heading_or_in_the_first_row():
    rows = [[n // 3, *values] for n, values in enumerate(CURVES)]
    assert refusal([[f"V{n}" for n in range(1, 23)], *rows]).choices[0] == "V1"
    standing = list(zip(*rows, strict=True))
    assert refusal(standing).field == "header_row"
    reading = read(standing, header_row=1, group_column="heading")
    assert (each(reading, "values"), each(reading, "group")) == (CURVES, list("000111"))


@pytest.mark.parametrize("count", [2, 3, 6])
def test_a_code_before_few_or_whole_numbers(count):
    rows = [[n % 2, *map(round, values)] for n, values in enumerate(CURVES[:count])]
    assert refusal(rows).choices[0] == "A"


@pytest.mark.parametrize(("heading", "labels"), [("Shoe", "aabb"), ("Injured", [0, 0, 1, 1])])
def test_a_label_alone_before_a_row_of_times(heading, labels):
    reading = read(by_row([heading], [[own] for own in labels]))
    assert (factor(reading, heading), each(reading, "values")) == (list(labels), FOUR)


def test_numbered_occasions_are_no_clock():
    reading = read(by_row(["Subject", "Time"], crossed(["S1", "S2"], [1, 2])))
    assert (factor(reading, "Time"), each(reading, "values")) == ([1, 2, 1, 2], FOUR)


def test_an_unknown_label_that_repeats_between_groups_may_be_a_person():
    reading = read(long(["Horse", "Condition"], crossed(["Blaze", "Star"], "ab")))
    assert "`subject_column`" in reading.warnings[0].message


@pytest.mark.parametrize("first", ["control", "patient"])
def test_two_header_rows_with_no_time_column(first):
    reading = read([row[1:] for row in wide(["", first, "", "acl", ""], ["", *PEOPLE])])
    assert each(reading, "group") == [first, first, "acl", "acl"]


def test_curves_that_rest_at_whole_numbers_have_only_their_code():
    curves = [np.round(np.array(values) - 0.3, 2).tolist() for values in CURVES]
    rows = [[n // 3, *values] for n, values in enumerate(curves)]
    assert each(read(rows, group_column="A"), "values") == curves


def test_curves_that_all_start_at_zero_have_no_code():
    assert len(read([[0, *values] for values in CURVES], layout="rows").curves[0].time) == 22


@pytest.mark.parametrize(
    "headings", [ARMS, ["control", "control.1", "acl", "acl.1"], ["control", "", "acl", ""]]
)
def test_repeated_headings_are_labels(headings):
    rows = wide(["% cycle", *headings])
    reading = read(rows)
    assert (factor(reading, "heading"), codes(reading)) == (ARMS, ["unused_labels"])
    reading = read(rows, group_column="heading")
    assert (each(reading, "group"), codes(reading)) == (ARMS, [])


@pytest.mark.parametrize(
    "headers",
    [
        [["", "control", "", "acl", ""], ["% cycle", *PEOPLE]],
        [["", *ARMS], ["Zeit", *PEOPLE]],
        [["", *ARMS], ["", *PEOPLE]],
        [["", *ARMS], [], ["time", *PEOPLE]],
        [["% cycle", "control", "", "acl", ""], ["", *PEOPLE]],
        [["time", *ARMS], ["", *PEOPLE]],
        [["time", *PEOPLE], ["", *ARMS]],
        [["Knee study"], [], ["", "control", "", "acl"], ["time", *PEOPLE], ["s", *["deg"] * 4]],
        [["time", *PEOPLE], ["group", *ARMS]],
        [["Gruppe", "control", "", "acl"], ["time", *PEOPLE]],
    ],
)
@pytest.mark.parametrize("margin", [0, 2])
def test_two_header_rows_give_groups_wherever_the_table_stands(headers, margin):
    reading = read([[""] * margin + row for row in wide(*headers)])
    assert (each(reading, "id"), each(reading, "group")) == (PEOPLE, ARMS)
    assert (each(reading, "values"), each(reading, "time")) == (FOUR, [PERCENT] * 4)


def test_a_table_away_from_the_corner_of_a_sheet():
    rows = wide(["time", *PEOPLE], ["group", *ARMS], ["landmark_peak", 48, 49, 50, 51])
    book = workbook(Sheet=[["Knee study"], [], *([None, *row] for row in rows)])
    reading = read({"knee.xlsx": book})
    assert (each(reading, "group"), each(reading, "landmarks")[3]) == (ARMS, {"peak": 51})


def test_m_for_male_is_no_unit():
    assert factor(read(wide(["time", *PEOPLE], ["Sex", *"MMFM"])), "Sex") == list("MMFM")


def test_people_in_one_row_and_conditions_in_the_other():
    reading = read(wide(["", "pre", "", "post", ""], ["time", "S1", "S2", "S1", "S2"]))
    assert each(reading, "subject") == ["S1", "S2"] * 2
    assert each(reading, "group") == ["pre", "pre", "post", "post"]
    reading = read(wide(["", "S1", "", "S2", ""], ["time", "pre", "post", "pre", "post"]))
    assert each(reading, "subject") == ["S1", "S1", "S2", "S2"]
    assert list(reading.curves[1].covariates.values()) == ["post"]


@pytest.mark.parametrize("place", [0, 1])
def test_any_named_row_of_labels_is_kept(place):
    rows = wide(["time", *PEOPLE])
    rows[place:place] = [["Shoe", "bare", "", "shod", ""], ["Mass (kg)", 70, 81.5, "", 66]]
    reading = read(rows)
    assert factor(reading, "Shoe") == ["bare", "bare", "shod", "shod"]
    assert (factor(reading, "Mass"), each(reading, "values")) == ([70, 81.5, None, 66], FOUR)
    assert each(read(rows, group_column="shoe"), "group") == factor(reading, "Shoe")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time\t\tHip\t\tKnee\t\tAnkle", "{}\t{}\t{}\t{}"),
        ("Time\tHip\t\t\tKnee\tAnkle\ns\tdeg\t\t\tdeg\tdeg", "{}\t{}\t{}\t{}"),
        ("\tTime\tHip\tKnee\tAnkle", "{}\t{}\t{}\t{}"),
        ("Time;;Hip;;Knee;;Ankle", "{};{};{};{}"),
        ("Time\tHip\tKnee\tAnkle", "{}\t\t{}\t\t{}\t\t{}"),
        ("Time\t\tHip\tKnee\tAnkle", "{}\t{}\t\t{}\t{}"),
    ],
)
def test_doubled_separators_do_not_shift_the_names(header, row):
    table = "\n".join([header, *(row.format(*own) for own in wide(curves=CURVES[:3]))])
    for name, values in zip(("Hip", "Knee", "Ankle"), CURVES, strict=False):
        assert each(read(table, signal=name), "values") == [values]


def test_names_that_cannot_be_lined_up_are_refused():
    table = "Time\t\tHip\t\tKnee\t\tAnkle\n" + text(wide(curves=CURVES[:2]), "\t")
    assert refusal(table, signal="Hip").field == "header_row"


@pytest.mark.parametrize(
    ("first", "start"), [("1E-3,0", 1), ("0,1", 0), ("1e-03,2", 1), ("0,1,-1", 0)]
)
def test_a_first_sample_without_decimals_is_no_header(first, start):
    width = first.count(",")
    noise = np.random.default_rng(0).normal(size=(7, width)).round(3).tolist()
    rows = [[(start + n) / 1000, *own] for n, own in enumerate(noise, 1)]
    curve = read(f"{first}\n{text(rows)}").curves[0]
    assert (len(curve.time), curve.time[0]) == (8, start / 1000)


def test_times_above_curves_that_happen_to_start_in_step():
    curves = [[n + 0.5, *values[1:]] for n, values in enumerate(CURVES, 1)]
    reading = read([[0.5 + t for t in PERCENT], *curves], layout="rows")
    assert each(reading, "values") == curves

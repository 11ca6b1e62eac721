import pandas as pd

from fswidgets.report.tables import cases_table, flagged_rows, flat, rows_table, set_aside_rows


def test_rows_keep_every_input_row_and_column(flows, classify):
    rows = rows_table(classify(flows))
    theirs = rows.iloc[:, :4]
    assert list(theirs) == ["code", "weight", "value", "group_input"]
    pd.testing.assert_frame_equal(theirs.set_axis(flows.columns, axis=1), flows)
    assert rows["group"].tolist() == [1] * 10 + [2] * 30 + [-1] * 3 + [pd.NA]
    assert rows["reason"].iloc[43] == "weight is missing"


def test_flagged_rows_have_the_largest_gap_first_whatever_its_sign(flows, classify):
    flagged = flagged_rows(classify(flows))
    assert flagged["code"].tolist() == ["041", "042", "040"]
    assert flagged.index.tolist() == ["r20", "r21", "r20"]
    assert flagged["gap"].iloc[0] < 0 < flagged["gap"].iloc[1]


def test_cases_have_the_lowest_score_first_and_among_equals_the_larger_shortfall():
    table = pd.DataFrame({"code": list("abcde")})
    found = pd.DataFrame({"price_score": [-3, -5, -5, -9, -7], "shortfall": [90, 10, 20, 0, 1]})
    assert cases_table(table, found)["code"].tolist() == list("ecba")


def test_set_aside_rows_say_why(flows, classify):
    rows = set_aside_rows(classify(flows.assign(reason="theirs")))
    assert rows[["code", "reason_input", "reason"]].to_numpy().tolist() == [
        ["043", "theirs", "weight is missing"]
    ]


def test_an_index_is_written_only_if_it_says_something():
    table = pd.DataFrame({"a": [1, 2, 3]})
    assert list(flat(table)) == ["a"]
    assert flat(table[1:]).to_dict("list") == {"row": [1, 2], "a": [2, 3]}
    assert list(flat(table.set_index("a", drop=False))) == ["a_input", "a"]

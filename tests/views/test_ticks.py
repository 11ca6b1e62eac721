import bqplot as bq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fswidgets.report.charts.chart import span
from fswidgets.report.charts.ticks import ticks
from fswidgets.views.axis import Axis, javascript_text


@pytest.mark.parametrize(
    ("low", "high", "kind", "labels"),
    [
        (0, 2.1e6, "linear", "0 0.5M 1M 1.5M 2M"),
        (2001, 2009, "linear", "2002 2004 2006 2008"),
        (0.05, 0.45, "linear", "0.1 0.2 0.3 0.4"),
        (0.5, 3.5, "whole", "1 2 3"),
        (-1.2, 4.1, "log", "0.1 1 10 100 1000 10k"),
        (19720, 19760, "date", "2023-12-29 2024-01-18 2024-02-07"),
    ],
)
def test_labels_are_short(low, high, kind, labels):
    assert " ".join(ticks(low, high, kind, 5).values()) == labels


@given(st.floats(-1e15, 1e15), st.floats(0, 1e15), st.integers(3, 8))
def test_any_range_gets_a_few_distinct_ticks_inside_it(low, width, count):
    low, high = span([low, low + width])
    found = ticks(low, high, "linear", count)
    assert 2 <= len(set(found.values())) == len(found) <= count + 2
    assert all(low - 1e-9 * (high - low) <= at <= high + 1e-9 * (high - low) for at in found)


@given(st.floats(-9, 9), st.floats(1e-3, 12), st.integers(3, 8))
def test_a_log_axis_has_at_least_two_ticks_that_say_their_values(low, width, count):
    found = ticks(low, low + width, "log", count)
    powers = str.maketrans({"k": "e3", "M": "e6", "G": "e9", "T": "e12"})
    assert len(found) >= 2
    for at, text in found.items():
        assert float(text.translate(powers)) == pytest.approx(10**at, rel=1e-9, abs=0)


def test_labels_are_sent_ahead_of_the_changes_that_print_them():
    """In the browser, the wrong order shows on some runs only."""
    order = ["tick_labels", "tick_values", "num_ticks"]
    assert list(Axis(scale=bq.LinearScale()).get_state(order[::-1])) == order


def test_numbers_are_written_as_javascript_writes_them():
    values = [-0.0, 1.0, 1e-5, 2.5e-7, 1e20, 1e21]
    expected = ["0", "1", "0.00001", "2.5e-7", "100000000000000000000", "1e+21"]
    assert list(map(javascript_text, values)) == expected

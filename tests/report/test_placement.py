import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from fswidgets.report.charts.chart import Scale, span
from fswidgets.report.charts.placement import side

ROWS = np.linspace(0, 1, 11)


@given(st.floats(-10, 10))
@example(span(ROWS)[0] + 1e-6)
@example(span(ROWS)[1] - 1e-6)
def test_an_error_of_units_is_drawn_clear_of_the_frame_and_squashes_nothing(error):
    places = np.append(ROWS, error)
    found = side(places, places, Scale("y"), np.empty(0), np.arange(12) == 11)
    low, high = found.ends
    assert low + 0.03 < found.places[-1] < high - 0.03
    assert high - low < 1.3
    assert (found.places[-1] == error) == (found.beyond[-1] == 0)

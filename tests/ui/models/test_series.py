import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.ui.models.series import Series


@given(st.lists(st.lists(st.integers(0, 3000), unique=True), min_size=1, max_size=5), st.integers(1, 200))
def test_means_are_those_of_the_rows_however_they_came(batches, most):
    series = Series(1, 2.0)
    rows = {}
    for number, indexes in enumerate(batches):
        rows |= {index: index + number for index in indexes}
        series.put(np.array(indexes, dtype=int), np.array([rows[index] for index in indexes]).reshape(-1, 1))
    edges_s, means = series.means(0, 6002, most)
    inside = ([v for index, v in rows.items() if low <= 2 * index < high] for low, high in itertools.pairwise(edges_s))
    np.testing.assert_allclose(means[:, 0], [np.mean(values) if values else np.nan for values in inside])
    assert len(means) <= most + 2

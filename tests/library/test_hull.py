import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from h2sched.controllers.hull import Hull


@given(st.integers(0, 1000))
def test_the_hull_has_the_area_of_qhull_s_and_holds_every_path(seed):
    rng = np.random.default_rng(seed)
    paths = [rng.exponential(1, days) * rng.integers(0, 2, days) + 0.01 for days in (28, 31, 30)]
    hull, points = Hull.around(paths), [(0, 0)]
    for path in paths:
        elapsed, share = np.arange(1, len(path) + 1) / len(path), path.cumsum() / path.sum()
        lower, upper = hull.bounds(elapsed)
        assert (lower - 1e-6 <= share).all()
        assert (share <= upper + 1e-6).all()
        points += zip(elapsed, share, strict=True)
    upper, lower = (np.trapezoid(*np.array(edge).T[::-1]) for edge in (hull.upper, hull.lower))
    assert np.isclose(upper - lower, ConvexHull(points).volume, atol=1e-6)


def test_an_even_pace_gives_a_line():
    lower, upper = Hull.around([np.ones(4)]).bounds(np.array([0.3]))
    assert (lower[0], upper[0]) == (0.3, 0.3)

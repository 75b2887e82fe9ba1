import pytest

from snpop_core.present.explain import rounded_pair


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        (("124.090412", "1,310.77123"), ("124", "1,311")),
        (("124.090412", "124.310412"), ("124.1", "124.3")),
        (("0.0123456", ""), ("0.0123", "")),
        (("auto", "exclude"), ("auto", "exclude")),
    ],
)
def test_a_changed_figure_is_as_short_as_tells_it_apart(cells, shown):
    assert rounded_pair(*cells) == shown

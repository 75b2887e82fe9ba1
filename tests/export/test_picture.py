"""The map that is drawn without a browser."""

from snpop_core.export.icons import font
from snpop_core.export.picture import _Canvas
from snpop_core.present.maps.layers import MapView


def test_a_name_that_would_touch_another_takes_another_side():
    canvas = _Canvas(MapView([], (-82, 26, -81, 27), "any"))
    canvas.label("Macon", (900, 900), 10, "black", 20)
    left, _, right, _ = canvas.draw.textbbox((0, 0), "Macon", font(60))
    canvas.label("Macon", (900 + right - left + 3, 900), 10, "black", 20)
    first, second = canvas.occupied
    assert second[1] > first[1]

"""The map's symbols and legend as PNG files."""

import contextlib
import io
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from snpop_core.present.maps.style import INK, Symbol

# In a box from -1 to 1, as in assets/symbols.js.
_OUTLINES: dict[str, list[tuple[float, float]]] = {
    "square": [(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)],
    "triangle": [(0, -1), (1, 0.8), (-1, 0.8)],
    "diamond": [(0, -1), (0.9, 0), (0, 1), (-0.9, 0)],
    "house": [(0, -1), (1, -0.15), (0.8, -0.15), (0.8, 0.9), (-0.8, 0.9), (-0.8, -0.15), (-1, -0.15)],
    "cross": [
        (-0.9, -0.55),
        (-0.55, -0.9),
        (0, -0.35),
        (0.55, -0.9),
        (0.9, -0.55),
        (0.35, 0),
        (0.9, 0.55),
        (0.55, 0.9),
        (0, 0.35),
        (-0.55, 0.9),
        (-0.9, 0.55),
        (-0.35, 0),
    ],
    "storm": [
        (0.55, -1),
        (0.15, -0.55),
        (0.55, -0.15),
        (0.45, 0.5),
        (-0.55, 1),
        (-0.15, 0.55),
        (-0.55, 0.15),
        (-0.45, -0.5),
    ],
    "head": [(1, 0), (-0.8, 0.85), (-0.4, 0), (-0.8, -0.85)],
    "line": [(-1, -0.2), (1, -0.2), (1, 0.2), (-1, 0.2)],
    "arrow": [(-1, -0.2), (0.15, -0.2), (0.15, -0.6), (1, 0), (0.15, 0.6), (0.15, 0.2), (-1, 0.2)],
}


@cache
def font(size: int) -> Any:
    """A system font, which knows more letters than Pillow's own."""
    for name in ("segoeui.ttf", "Arial.ttf", "LiberationSans-Regular.ttf", "DejaVuSans.ttf"):
        with contextlib.suppress(OSError):
            return ImageFont.truetype(name, size)
    return ImageFont.load_default(size)


@lru_cache(maxsize=512)
def symbol_picture(key: str, size: int) -> Image.Image:
    """From a Symbol's key."""
    shape, fill, stroke, tenths = key.split("|")

    def drawn(fill: str) -> Image.Image:
        image = Image.new("RGBA", (256, 256))
        if shape in _OUTLINES:
            ImageDraw.Draw(image).polygon(
                [(128 + 124 * x, 128 + 124 * y) for x, y in _OUTLINES[shape]], fill, stroke, 16
            )
        else:
            ImageDraw.Draw(image).ellipse((4, 4, 252, 252), fill, stroke, 12)
        return image

    image = drawn(fill)
    image.paste(drawn("#ffffff").crop((0, 0, 256, round(25.6 * (10 - int(tenths))))))
    return image.resize((size, size), Image.Resampling.LANCZOS)


def png(image: Image.Image) -> bytes:
    image.save(out := io.BytesIO(), "PNG")
    return out.getvalue()


def icon_png(symbol: Symbol) -> bytes:
    return png(symbol_picture(symbol.key(), 64))


def legend_png(symbols: Iterable[Symbol]) -> bytes:
    symbols = list(symbols)
    image = Image.new("RGBA", (210, 16 + 24 * len(symbols)), "#ffffffee")
    for line, symbol in enumerate(symbols):
        image.alpha_composite(symbol_picture(symbol.key(), 18), (10, 11 + 24 * line))
        ImageDraw.Draw(image).text((36, 11 + 24 * line), symbol.label, INK, font(14))
    return png(image)

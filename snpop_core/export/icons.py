"""The map's symbols and legend as PNG files."""

import io
from collections.abc import Iterable

from PIL import Image, ImageDraw, ImageFont

from snpop_core.present.style import INK, Symbol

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
    "arrow": [(-1, -0.2), (0.15, -0.2), (0.15, -0.6), (1, 0), (0.15, 0.6), (0.15, 0.2), (-1, 0.2)],
}


def _picture(symbol: Symbol, size: int) -> Image.Image:
    image = Image.new("RGBA", (256, 256))
    draw, look = ImageDraw.Draw(image), {"fill": symbol.fill, "outline": symbol.stroke, "width": 14}
    if symbol.shape in _OUTLINES:
        draw.polygon([(128 + 124 * x, 128 + 124 * y) for x, y in _OUTLINES[symbol.shape]], **look)  # type: ignore[arg-type]
    else:
        draw.ellipse((4, 4, 252, 252), **look)  # type: ignore[arg-type]
    return image.resize((size, size), Image.Resampling.LANCZOS)


def _png(image: Image.Image) -> bytes:
    image.save(out := io.BytesIO(), "PNG")
    return out.getvalue()


def icon_png(symbol: Symbol) -> bytes:
    return _png(_picture(symbol, 64))


def legend_png(symbols: Iterable[Symbol]) -> bytes:
    symbols = list(symbols)
    image = Image.new("RGBA", (210, 16 + 24 * len(symbols)), "#ffffffee")
    for line, symbol in enumerate(symbols):
        image.alpha_composite(_picture(symbol, 18), (10, 11 + 24 * line))
        ImageDraw.Draw(image).text((36, 11 + 24 * line), symbol.label, INK, ImageFont.load_default(14))
    return _png(image)

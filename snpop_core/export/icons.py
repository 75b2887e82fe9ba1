"""Draw the map's symbols and legend as PNG pictures."""

import contextlib
import io
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from snpop_core.present.maps.style import INK, SHAPES, Symbol


@cache
def font(size: int) -> Any:
    """Return a system font if there is one, because Pillow's built-in font lacks many letters."""
    for name in ("segoeui.ttf", "Arial.ttf", "LiberationSans-Regular.ttf", "DejaVuSans.ttf"):
        with contextlib.suppress(OSError):
            return ImageFont.truetype(name, size)
    return ImageFont.load_default(size)


@lru_cache(maxsize=512)
def symbol_picture(key: str, size: int) -> Image.Image:
    """Draw the symbol that a `Symbol.key` describes, `size` pixels wide."""
    shape, fill, stroke, tenths = key.split("|")
    outline = SHAPES[shape]

    def filled_with(fill: str) -> Image.Image:
        image = Image.new("RGBA", (256, 256))
        for ring, color in ((outline.exterior, fill), *((hole, stroke) for hole in outline.interiors)):
            ImageDraw.Draw(image).polygon([(128 + 124 * x, 128 + 124 * y) for x, y in ring.coords], color, stroke, 14)
        return image

    image = filled_with(fill)
    # A partly filled symbol is white at the top.
    image.paste(filled_with("#ffffff").crop((0, 0, 256, round(25.6 * (10 - int(tenths))))))
    return image.resize((size, size), Image.Resampling.LANCZOS)


def png(image: Image.Image) -> bytes:
    """Return an image as the content of a PNG file."""
    image.save(out := io.BytesIO(), "PNG")
    return out.getvalue()


def legend_png(symbols: Sequence[Symbol]) -> bytes:
    """Draw a legend with one line for each symbol, for Google Earth to show in a corner."""
    width = 46 + round(max(font(14).getlength(symbol.label) for symbol in symbols))
    image = Image.new("RGBA", (width, 16 + 24 * len(symbols)), "#ffffffee")
    for line, symbol in enumerate(symbols):
        image.alpha_composite(symbol_picture(symbol.key(), 18), (10, 11 + 24 * line))
        ImageDraw.Draw(image).text((36, 11 + 24 * line), symbol.label, INK, font(14))
    return png(image)

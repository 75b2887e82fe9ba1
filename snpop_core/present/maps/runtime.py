"""Provide the scripts and the style sheet that a web page needs to draw a MapView."""

import json
from pathlib import Path

import pydeck
import shapely

from snpop_core.present.maps.style import CASING_PIXELS, SHAPES

_ASSETS_FOLDER = Path(__file__).parent / "assets"
# These are joined into one script, in this order.
_SCRIPT_FILES = (
    "symbols.js",
    "basemap.js",
    "ground.js",
    "labels.js",
    "legend.js",
    "picture.js",
    "presenting.js",
    "map.js",
)


def deck_bundle() -> bytes:
    """Return deck.gl as pydeck ships it, without the comment that points to its source map."""
    bundle = (Path(pydeck.__file__).parent / "nbextension" / "static" / "index.js").read_bytes()
    return bundle.partition(b"//# sourceMappingURL=index.js.map")[0]


def map_script() -> str:
    """Return the script that defines the class SnpopMap. The shapes of its symbols come from style.py."""
    outlines = {name: shapely.geometry.mapping(shape)["coordinates"] for name, shape in SHAPES.items()}
    shared = f"const SHAPES = {json.dumps(outlines)};\nconst CASING = {CASING_PIXELS};"
    parts = "\n".join((_ASSETS_FOLDER / name).read_text(encoding="utf-8") for name in _SCRIPT_FILES)
    return f'(() => {{\n"use strict";\n{shared}\n{parts}\nglobalThis.SnpopMap = SnpopMap;\n}})();\n'


def map_style() -> str:
    return (_ASSETS_FOLDER / "map.css").read_text(encoding="utf-8")

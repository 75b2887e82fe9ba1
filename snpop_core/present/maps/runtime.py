"""The files that a page needs to draw a MapView."""

from pathlib import Path

import pydeck

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("symbols.js", "basemap.js", "ground.js", "labels.js", "legend.js", "picture.js", "presenting.js", "map.js")


def deck_bundle() -> bytes:
    """deck.gl, as pydeck ships it, without the pointer to its source map."""
    bundle = (Path(pydeck.__file__).parent / "nbextension" / "static" / "index.js").read_bytes()
    return bundle.partition(b"//# sourceMappingURL=index.js.map")[0]


def map_script() -> str:
    """Defines SnpopMap."""
    parts = "\n".join((_ASSETS / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    return f'(() => {{\n"use strict";\n{parts}\nglobalThis.SnpopMap = SnpopMap;\n}})();\n'


def map_style() -> str:
    return (_ASSETS / "map.css").read_text(encoding="utf-8")

"""Fill in the HTML templates beside this file. Every value is escaped."""

import base64
import gzip
from pathlib import Path

import jinja2

from snpop_core import words
from snpop_core.geo.basemap import base_map_json
from snpop_core.present.maps import runtime


def packed(content: str | bytes) -> str:
    """Compress content and encode it in base 64, which keeps a page small and users' text out of its markup."""
    data = content.encode() if isinstance(content, str) else content
    return base64.b64encode(gzip.compress(data, 6, mtime=0)).decode()


def live_map_files() -> dict[str, str]:
    """Return the packed scripts and base map that live_map.html needs to draw an interactive map offline."""
    return {"deck": packed(runtime.deck_bundle()), "map": packed(runtime.map_script()), "base": packed(base_map_json())}


def _png_address(picture: bytes) -> str:
    """Return a data URL, which embeds the picture in the page."""
    return "data:image/png;base64," + base64.b64encode(picture).decode()


def page(template: str, **values: object) -> bytes:
    """Fill in the template with this file name, and return the page in UTF-8."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {name: getattr(words, name) for name in ("money", "people", "percent", "miles")}
    environment.filters["png_address"] = _png_address
    return environment.get_template(template).render(**values).encode()

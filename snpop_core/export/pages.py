"""HTML pages from the templates beside this file. Every value is escaped."""

import base64
from pathlib import Path

import jinja2

from snpop_core import words


def _png_address(picture: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(picture).decode()


def page(template: str, **values: object) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {name: getattr(words, name) for name in ("money", "people", "percent", "miles")}
    environment.filters["png_address"] = _png_address
    return environment.get_template(template).render(**values).encode()

"""HTML pages from the templates beside this file. Every value is escaped."""

from pathlib import Path

import jinja2

from snpop_core import words


def page(template: str, **values: object) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {name: getattr(words, name) for name in ("money", "people", "percent", "miles")}
    return environment.get_template(template).render(**values).encode()

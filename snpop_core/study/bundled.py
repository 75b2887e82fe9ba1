"""The studies that ship with snpop."""

from snpop_core.files.problems import quoted, refusal
from snpop_core.paths import STUDIES
from snpop_core.study.study import Study, load

_EXAMPLES = {
    "gulf-coast": "The case of Li and Jin's paper, at its prices (illustrative).",
    "gulf-coast-planning": "The same coast in real units, with outages, retrofits and a budget (illustrative).",
    "lee-county": "A county with a standard to meet, special needs and pets (its shelters are illustrative).",
}


def examples() -> dict[str, str]:
    """Each bundled study's name, with a line about it."""
    return dict(_EXAMPLES)


def example(name: str) -> Study:
    if name not in _EXAMPLES:
        raise refusal(f"There is no bundled study {quoted(name)}.", f"Choose {', '.join(_EXAMPLES)}.")
    return load(STUDIES / name)

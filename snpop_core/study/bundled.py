"""Open the example studies that ship with snpop."""

from snpop_core.files.problems import quoted, refusal
from snpop_core.paths import STUDIES
from snpop_core.study.study import Study, load

_EXAMPLES = {
    "gulf-coast": "The Gulf Coast case from Li and Jin's paper, with the paper's costs (illustrative).",
    "gulf-coast-planning": "The same coast in real units, with outages, retrofits and a budget (illustrative).",
    "lee-county": "A county with a planning standard, special needs and pets (its shelters are made up).",
}


def examples() -> dict[str, str]:
    """List the example studies that ship with snpop.

    Returns
    -------
    dict of str to str
        A one-line description of each example, by the name to pass to `example`.
    """
    return dict(_EXAMPLES)


def example(name: str) -> Study:
    """Open one of the example studies that ship with snpop.

    Every example is illustrative, and must not be used for real decisions. In particular, the shelters in "lee-county"
    are made up, so its deficit is not the real county's deficit.

    Parameters
    ----------
    name : str
        "gulf-coast" (the case in Li and Jin's paper), "gulf-coast-planning" or "lee-county".

    Returns
    -------
    Study
        The example study.

    Raises
    ------
    StudyError
        If there is no example with that name.
    """
    if name not in _EXAMPLES:
        raise refusal(f"There is no bundled study {quoted(name)}.", f"Choose {', '.join(_EXAMPLES)}.")
    return load(STUDIES / name)

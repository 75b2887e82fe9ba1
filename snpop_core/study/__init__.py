"""Read, check, edit and save studies. A study holds all the inputs of a shelter plan."""

from snpop_core.files.problems import Problem, StudyError
from snpop_core.study.bundled import example, examples
from snpop_core.study.editing.closures import with_closure
from snpop_core.study.format.settings import Settings
from snpop_core.study.storms.location_checks import cautions, people_by_zone
from snpop_core.study.storms.standards import with_standard
from snpop_core.study.study import Study, load

__all__ = [
    "Problem",
    "Settings",
    "Study",
    "StudyError",
    "cautions",
    "example",
    "examples",
    "load",
    "people_by_zone",
    "with_closure",
    "with_standard",
]

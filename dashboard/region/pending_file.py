"""Hold a file that is waiting to be imported, with its review and the planner's answers about it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import uuid4

from snpop_core.sources.importing.options import NO_ANSWERS, ImportOptions
from snpop_core.sources.importing.pipeline import review_table
from snpop_core.sources.importing.questions import Choice, Question
from snpop_core.sources.importing.review import Review
from snpop_core.sources.online.fill_study import Result
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study


def _new_key() -> str:
    return f"import-{uuid4().hex[:8]}"


@dataclass(eq=False)
class PendingFile:
    """One table of one file that is under review. Its widgets' keys begin with `key`, so a new key resets them all."""

    read: Callable[..., Source] | None  # reads an uploaded file again, such as in another encoding
    source: Source
    table: str
    encoding: str | None = None
    options: ImportOptions = NO_ANSWERS
    download: Result | None = None  # set if the file was downloaded from a public source
    answers: dict[str, tuple[Question, Choice]] = field(default_factory=dict)  # by the question's text
    key: str = field(default_factory=_new_key)
    _results: dict[str, tuple[object, Any]] = field(default_factory=dict)

    def cached(self, name: str, about: object, make: Callable[[], Any]) -> Any:
        """Return the result of `make`, cached under `name` until the file, the import options or `about` change."""
        inputs = self.source, self.table, self.options, about
        if name not in self._results or self._results[name][0] != inputs:
            self._results[name] = inputs, make()
        return self._results[name][1]

    def review(self, study: Study | None) -> Review:
        return self.cached("review", study, lambda: self._review(study))

    def _review(self, study: Study | None) -> Review:
        review = review_table(self.source, self.table, self.options, study)
        if review.outside and review.imported and review.imported.rows.empty:
            # No row is in the study's counties. The list may still supply host counties, so ask about all of its rows.
            whole = review_table(self.source, self.table, replace(self.options, outside="all"), study)
            return replace(review, questions=whole.questions)
        return review

    def change(self, name: str, value: Any) -> None:
        """Set one of the import options."""
        self.options = replace(self.options, **{name: value})

    def start_again(self, options: ImportOptions | None = None) -> None:
        """Discard the planner's answers, and go back to these options or to the suggested ones."""
        suggested = self.download.review.options if self.download and self.download.review else NO_ANSWERS
        self.options = options or suggested
        self.answers = {}
        self.key = _new_key()

    def answer(self, question: Question, choice: Choice) -> None:
        """Record an answer, replacing any earlier answer to the same question."""
        if question.text in self.answers:
            self._withdraw(self.answers[question.text][1])
        self.options = choice.applied(self.options)
        self.answers[question.text] = question, choice

    def _withdraw(self, choice: Choice) -> None:
        """Undo the changes that an earlier answer made to the import options."""
        for name, given in choice.changes.items():
            current = getattr(self.options, name)
            if isinstance(given, Mapping):
                self.change(name, _without(current, given))
            elif isinstance(given, tuple):
                self.change(name, tuple(item for item in current if item not in given))
            else:
                self.change(name, getattr(NO_ANSWERS, name))


def _without(current: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries of `current` that are not in `given`, comparing nested mappings too."""
    rest = {}
    for name, value in current.items():
        if name not in given:
            rest[name] = value
        elif isinstance(value, Mapping) and (inner := _without(value, given[name])):
            rest[name] = inner
    return rest

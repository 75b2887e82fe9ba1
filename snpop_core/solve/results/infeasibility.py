"""The `Infeasibility` class, which explains why some people who must be sheltered cannot be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from snpop_core.solve.results.plan import Plan


@dataclass(frozen=True)
class Infeasibility:
    """The reason that a study or a plan cannot shelter everyone who must be sheltered, and the possible fixes.

    Everyone must be sheltered in a storm that is marked `must_shelter` (the planning standard), and in every storm if
    the study sets no `unsheltered` cost. Print this object to see the whole explanation.

    Attributes
    ----------
    headline : str
        A short summary that names the worst storm.
    shortfalls : mapping of str to float
        The number of unsheltered people in each storm that has a deficit, by scenario id, with the worst first.
    rules : tuple of str
        The limits that cause the deficit. Each is one of "capacity" (too few spaces), "distance" (the `max_miles`
        limit), "budget", "count" (the `max_new_shelters` limit), "group" (no shelter serves a group) and "route" (an
        area has no route to a shelter).
    mends : tuple of str
        The suggested fixes, as sentences.
    closest : Plan or None
        The plan that obeys the building rules and leaves the fewest people unsheltered, with special needs sheltered
        first. It is None after `evaluate`, and if no such plan was found.
    closest_proven : bool
        Whether `closest` is proven to be the best. If not, it is the best plan that was found in the time allowed.
    """

    headline: str
    shortfalls: Mapping[str, float]
    rules: tuple[str, ...]
    mends: tuple[str, ...]
    closest: Plan | None = None
    closest_proven: bool = False

    @property
    def closest_title(self) -> str:
        """A title for the `closest` plan, which says whether that plan is proven to be the best."""
        return "The plan that leaves the fewest unsheltered" if self.closest_proven else "The best plan found in time"

    def record(self) -> dict[str, Any]:
        """Return the explanation as a dictionary that can be saved as JSON.

        Returns
        -------
        dict
            `message` is the headline. `shortfalls` is a list with each storm's `scenario` id and its unsheltered
            `people`. `rules`, `mends` (the fixes) and `closest_proven` hold the attributes of the same names.
            `closest_plan` is the closest plan as `Plan.records` returns it, or None.
        """
        shortfalls = [{"scenario": storm, "people": people} for storm, people in self.shortfalls.items()]
        return {
            "message": self.headline,
            "shortfalls": shortfalls,
            "rules": list(self.rules),
            "mends": list(self.mends),
            "closest_plan": self.closest.records() if self.closest else None,
            "closest_proven": self.closest_proven,
        }

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Infeasibility":
        """Rebuild an explanation from the dictionary that `record` returns.

        Parameters
        ----------
        record : dict
            The result of `record`, or the `infeasibility` entry of a solution's summary.

        Returns
        -------
        Infeasibility
            The same explanation as an object.
        """
        shortfalls = {storm["scenario"]: storm["people"] for storm in record["shortfalls"]}
        closest = None if record.get("closest_plan") is None else Plan.from_records(record["closest_plan"])
        rules = tuple(record["rules"])
        mends = tuple(record["mends"])
        proven = record.get("closest_proven", False)
        return Infeasibility(record["message"], shortfalls, rules, mends, closest, proven)

    def __str__(self) -> str:
        storms = [f"  {storm}: {head_count(deficit)} unsheltered" for storm, deficit in self.shortfalls.items()]
        if len(storms) > 20:
            storms[20:] = [f"  and {len(storms) - 20:,} more storms"]
        if self.closest and self.closest.ids:
            sites = ", ".join(f"{site.id} ({site.capacity:,.0f} spaces)" for site in self.closest.new_shelters)
            storms.append(f"{self.closest_title} builds {sites}.")
        return "\n".join([self.headline, *storms, "What would fix it:", *(f"  - {fix}" for fix in self.mends)])


def rounded_up(value: Any) -> int:
    """Round up to a whole number of at least 1, ignoring the solver's rounding error."""
    return max(math.ceil(value - 1e-6), 1)


def head_count(count: float) -> str:
    """Return a number of people as text, rounded up: "1 person" or "1,250 people"."""
    return "1 person" if rounded_up(count) == 1 else f"{rounded_up(count):,} people"

"""Why a study or a plan cannot shelter everyone who must be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from snpop_core.solve.results.plan import Plan


@dataclass(frozen=True)
class Infeasibility:
    """`shortfalls` has the people left over by scenario id; `rules` holds capacity, distance, budget, count, group
    or route. `closest` is the permitted plan that leaves the fewest over, or the best found in time where it is
    not `closest_proven`.
    """

    headline: str
    shortfalls: Mapping[str, float]
    rules: tuple[str, ...]
    mends: tuple[str, ...]
    closest: Plan | None = None
    closest_proven: bool = False

    @property
    def closest_title(self) -> str:
        return "The plan that leaves the fewest unsheltered" if self.closest_proven else "The best plan found in time"

    def record(self) -> dict[str, Any]:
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
        shortfalls = {storm["scenario"]: storm["people"] for storm in record["shortfalls"]}
        closest = None if record.get("closest_plan") is None else Plan.from_records(record["closest_plan"])
        rules = tuple(record["rules"])
        mends = tuple(record["mends"])
        proven = record.get("closest_proven", False)
        return Infeasibility(record["message"], shortfalls, rules, mends, closest, proven)

    def __str__(self) -> str:
        storms = [f"  {storm}: {head_count(short)} unsheltered" for storm, short in self.shortfalls.items()]
        if len(storms) > 20:
            storms[20:] = [f"  and {len(storms) - 20:,} more storms"]
        if self.closest and self.closest.ids:
            sites = ", ".join(f"{site.id} ({site.capacity:,.0f} spaces)" for site in self.closest.new_shelters)
            storms.append(f"{self.closest_title} builds {sites}.")
        return "\n".join([self.headline, *storms, "What would fix it:", *(f"  - {mend}" for mend in self.mends)])


def rounded_up(value: Any) -> int:
    return max(math.ceil(value - 1e-6), 1)


def head_count(count: float) -> str:
    return "1 person" if rounded_up(count) == 1 else f"{rounded_up(count):,} people"

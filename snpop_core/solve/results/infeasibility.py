"""Why a study or a plan cannot shelter everyone who must be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Infeasibility:
    """`shortfalls` has the people left over by scenario id; `rules` holds capacity, distance, budget or count."""

    headline: str
    shortfalls: Mapping[str, float]
    rules: tuple[str, ...]
    mends: tuple[str, ...]

    def record(self) -> dict[str, Any]:
        shortfalls = [{"scenario": storm, "people": people} for storm, people in self.shortfalls.items()]
        return {
            "message": self.headline,
            "shortfalls": shortfalls,
            "rules": list(self.rules),
            "mends": list(self.mends),
        }

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Infeasibility":
        shortfalls = {storm["scenario"]: storm["people"] for storm in record["shortfalls"]}
        return Infeasibility(record["message"], shortfalls, tuple(record["rules"]), tuple(record["mends"]))

    def __str__(self) -> str:
        storms = [f"  {storm}: {head_count(short)} short" for storm, short in self.shortfalls.items()]
        if len(storms) > 20:
            storms[20:] = [f"  and {len(storms) - 20:,} more storms"]
        return "\n".join([self.headline, *storms, "What would mend it:", *(f"  - {mend}" for mend in self.mends)])


def rounded_up(value: Any) -> int:
    return max(math.ceil(value - 1e-6), 1)


def head_count(count: float) -> str:
    return "1 person" if rounded_up(count) == 1 else f"{rounded_up(count):,} people"

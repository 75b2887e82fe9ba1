"""A plan: the shelters to build, how large, and what they stock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from snpop_core.files.numbers import parse_number
from snpop_core.files.problems import refusal


def _amount(value: object) -> float:
    return value if isinstance(value, float) and math.isfinite(value) else parse_number(str(value))


@dataclass(frozen=True)
class NewShelter:
    """A candidate site that is built, with its places and its stock by resource id."""

    id: str
    capacity: float
    stock: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """What is decided before any storm. `Plan()` builds nothing."""

    new_shelters: tuple[NewShelter, ...] = ()

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(site.id for site in self.new_shelters)

    @property
    def places(self) -> float:
        return sum(site.capacity for site in self.new_shelters)

    @staticmethod
    def from_records(records: object) -> "Plan":
        """From the `new_shelters` list of a summary. Raises StudyError where it has another shape."""
        mend = 'Write it as [{"id": "C1", "capacity": 500, "stock": {"R1": 100}}].'
        if not isinstance(records, list):
            raise refusal("The plan has no list new_shelters.", mend)
        sites = []
        for number, site in enumerate(records, 1):
            try:
                stock = {str(id): _amount(amount) for id, amount in (site.get("stock") or {}).items()}
                sites.append(NewShelter(str(site["id"]).strip(), _amount(site["capacity"]), stock))
            except (AttributeError, KeyError, ValueError):
                raise refusal(
                    f"New shelter {number} of the plan needs an id, and numbers for its amounts.", mend
                ) from None
        return Plan(tuple(sites))

    def records(self) -> list[dict[str, Any]]:
        """The `new_shelters` list of a summary."""
        return [{"id": site.id, "capacity": site.capacity, "stock": dict(site.stock)} for site in self.new_shelters]

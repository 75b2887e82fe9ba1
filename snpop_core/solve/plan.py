"""A plan: the shelters to build, how large, and what they stock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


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

    def records(self) -> list[dict[str, Any]]:
        """The `new_shelters` list of a summary."""
        return [{"id": site.id, "capacity": site.capacity, "stock": dict(site.stock)} for site in self.new_shelters]

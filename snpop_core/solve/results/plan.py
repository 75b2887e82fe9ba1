"""The `Plan` class: which shelters to build, how many spaces each gets, and what each stocks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from snpop_core.files.numbers import parse_number
from snpop_core.files.problems import refusal


def _amount(value: object) -> float:
    """Return a value as a finite number, or raise ValueError."""
    return value if isinstance(value, float) and math.isfinite(value) else parse_number(str(value))


@dataclass(frozen=True)
class NewShelter:
    """A candidate site that a plan builds or retrofits.

    Attributes
    ----------
    id : str
        The candidate site's id in the study's `shelters` table.
    capacity : float
        The number of spaces to build.
    stock : mapping of str to float
        The amount to stock of each resource, by resource id and in that resource's unit. By default there is none.
    """

    id: str
    capacity: float
    stock: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """The decisions that are made before any storm: which sites to build, how large, and with what stock.

    These are the first-stage decisions of the stochastic program. `Plan()` builds nothing. To try a plan of your own,
    pass one such as `Plan((NewShelter("C1", 500),))` to `evaluate`.

    Attributes
    ----------
    new_shelters : tuple of NewShelter
        The sites to build or retrofit. By default there are none.
    """

    new_shelters: tuple[NewShelter, ...] = ()

    @property
    def ids(self) -> tuple[str, ...]:
        """The ids of the candidate sites that the plan builds."""
        return tuple(site.id for site in self.new_shelters)

    @property
    def places(self) -> float:
        """The total number of spaces at the sites that the plan builds.

        A retrofit counts in full, without subtracting the spaces of the building that it replaces.
        """
        return sum(site.capacity for site in self.new_shelters)

    @staticmethod
    def from_records(records: object) -> "Plan":
        """Read a plan from the `new_shelters` list of a solution's summary. This reverses `records`.

        Parameters
        ----------
        records : list of dict
            One dictionary per site, such as `{"id": "C1", "capacity": 500, "stock": {"R1": 100}}`. `capacity` is in
            spaces, and `stock` is optional.

        Returns
        -------
        Plan
            The plan. Its ids are not checked against a study until it is evaluated.

        Raises
        ------
        StudyError
            If `records` is not a list, or if a site lacks an id or has an amount that is not a number.
        """
        fix = 'Write new_shelters as [{"id": "C1", "capacity": 500, "stock": {"R1": 100}}].'
        if not isinstance(records, list):
            raise refusal("The plan has no list named new_shelters.", fix)
        sites = []
        for number, site in enumerate(records, 1):
            try:
                stock = {str(id): _amount(amount) for id, amount in (site.get("stock") or {}).items()}
                sites.append(NewShelter(str(site["id"]).strip(), _amount(site["capacity"]), stock))
            except (AttributeError, KeyError, ValueError):
                raise refusal(
                    f"New shelter {number} of the plan needs an id, and numbers for its capacity and stock.", fix
                ) from None
        return Plan(tuple(sites))

    def records(self) -> list[dict[str, Any]]:
        """Return the plan as a list that can be saved as JSON, like `new_shelters` in a solution's summary.

        Returns
        -------
        list of dict
            One dictionary per site, with its `id`, its `capacity` in spaces, and its `stock` by resource id.
        """
        return [{"id": site.id, "capacity": site.capacity, "stock": dict(site.stock)} for site in self.new_shelters]

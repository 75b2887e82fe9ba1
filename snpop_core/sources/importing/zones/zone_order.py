"""Work out the order in which zones evacuate from water levels, and check an order against the shoreline."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo.shore import ground
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.sources.importing.questions import Choice, shell_word
from snpop_core.sources.importing.recognizing.choosing import Undecided, words_of
from snpop_core.sources.importing.zones.zone_columns import water_in

_SAMPLES_PER_CATEGORY = 1500  # random points per category, for measuring its distance from the shore
# An order looks reversed if its first zone is twice as far inland as its last, plus this many miles.
_REVERSED_MARGIN_MILES = 1
_HEIGHT_WORDS = {"height", "ht", "hgt", "tide", "elev", "elevation"}


def categories_in_words(categories: Mapping[str, int]) -> str:
    """Describe when each zone evacuates, as in "A from Category 1, B from Category 3"."""
    ordered = sorted(categories.items(), key=lambda pair: pair[::-1])
    return ", ".join(f"{name} {'never' if first == NEVER else f'from Category {first}'}" for name, first in ordered)


class UndecidedOrder(Undecided):
    """The error for zones whose order is in doubt. `orders` maps each answer to the categories that it gives."""

    def __init__(self, question: str, orders: Mapping[str, Mapping[str, int]], file: str) -> None:
        self.orders = orders
        choices = {answer: f"Zone {categories_in_words(order)}" for answer, order in orders.items()}
        super().__init__(question, "order", choices, file)

    def choice_for(self, answer: str) -> Choice:
        order = self.orders[answer]
        flags = " ".join(f"--category {shell_word(f'{zone}={first}')}" for zone, first in order.items())
        return Choice(f"{answer}: {self.choices[answer]}", flags, {"categories": order})


def categories_by_water_level(names: list[str], header: str) -> tuple[dict[str, int], str]:
    """Return assumed categories for zones that are named in feet of water, and a note that explains them.

    Both are empty unless most zones are named that way.
    """
    feet = {name: found for name in names if (found := water_in(name, header)) is not None}
    if 2 * len(feet) <= len(names):
        return {}, ""
    are_heights = bool(words_of(header) & _HEIGHT_WORDS)
    steps = sorted(set(feet.values()), reverse=not are_heights)
    order = {name: 1 + steps.index(found) * min(len(steps), 5) // len(steps) for name, found in feet.items()}
    first = "the ground that the lowest surge reaches" if are_heights else "the deepest ground"
    return order, f"The column {header} measures water, not categories, so {first} is assumed to evacuate first."


def _miles_inland(polygons: np.ndarray) -> float:
    """Return the polygons' median distance from the shore in miles, or NaN if that shore is not mapped in detail."""
    west, south, east, north = shapely.bounds(polygons).T
    boxes = (east - west) * (north - south)
    random = np.random.default_rng(0)
    drawn = random.choice(len(polygons), _SAMPLES_PER_CATEGORY, p=boxes / boxes.sum())
    lon, lat = random.uniform(west[drawn], east[drawn]), random.uniform(south[drawn], north[drawn])
    shapely.prepare(polygons)
    inside = shapely.intersects_xy(polygons[drawn], lon, lat)
    if not inside.any():
        return np.nan
    return float(ground(lat[inside], lon[inside]).query("mapped")["miles"].median())


def reversed_order_warning(polygons: np.ndarray, names: np.ndarray, categories: Mapping[str, int]) -> str:
    """Return a warning if the zones that evacuate later are clearly nearer the sea, and otherwise ""."""
    first_categories = pd.Series(names).map(categories).to_numpy()
    steps = sorted(set(first_categories) - {NEVER})
    if len(steps) < 2:
        return ""
    miles = [_miles_inland(polygons[first_categories == step]) for step in steps]
    if not (all(near <= far for far, near in pairwise(miles)) and miles[0] > 2 * miles[-1] + _REVERSED_MARGIN_MILES):
        return ""
    first = names[first_categories == steps[0]][0]
    last = names[first_categories == steps[-1]][0]
    return (
        f"The order looks reversed: zone {first} would evacuate first, but lies {miles[0]:.1f} miles from the sea. "
        f"Zone {last} would evacuate last, but lies {miles[-1]:.1f} miles from the sea."
    )


def reversed_order(categories: Mapping[str, int]) -> dict[str, int]:
    """Return the categories in reverse, so that the last zone to evacuate becomes the first."""
    steps = sorted(set(categories.values()))
    return {name: steps[-1 - steps.index(first)] for name, first in categories.items()}

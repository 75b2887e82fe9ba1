"""Define the map's symbols and colors. People with any common kind of color blindness can tell the colors apart."""

from dataclasses import dataclass

import shapely

WHITE = "#ffffff"
INK = "#1b2b3a"  # the near-black of text and outlines
QUIET = "#8794a1"  # the gray of things that should not draw attention
BLUE = "#0b6aa8"
SKY = "#56b4e9"
GREEN = "#009e73"
ORANGE = "#e69f00"
RED = "#d55e00"
PURPLE = "#a4508b"
HIGHLIGHT = "#ffd84d"  # the yellow halo around a selected flow
BASE_MAP_CREDIT = "US Census Bureau, Natural Earth, GSHHG, GeoNames (CC BY 4.0)"
CASING_PIXELS = 0.8  # pixels of white on each side of a flow, which set it off from the flows beneath it


def _parse_polygon(corners: str) -> shapely.Polygon:
    """Return the polygon whose corners are written as "x,y x,y ..."."""
    return shapely.Polygon([[float(value) for value in corner.split(",")] for corner in corners.split()])


_CIRCLE = shapely.Point(0, 0).buffer(1, quad_segs=12)
_STORM_SHAPE = _parse_polygon(
    ".55,-1 .07,-.89 -.28,-.67 -.48,-.36 -.55,0 -.51,.21 -.42,.38 -.27,.49 -.1,.55 -.25,.81 "
    "-.55,1 -.07,.89 .28,.67 .48,.36 .55,0 .51,-.21 .42,-.38 .27,-.49 .1,-.55 .25,-.81"
)
# The outline of every symbol, for the screen and for pictures, in a box from -1 to 1 with y downward.
SHAPES = {
    "circle": _CIRCLE,
    "ring": _CIRCLE,
    "square": shapely.box(-0.85, -0.85, 0.85, 0.85),
    "triangle": _parse_polygon("0,-1 1,.8 -1,.8"),
    "diamond": _parse_polygon("0,-1 .9,0 0,1 -.9,0"),
    "house": _parse_polygon("0,-1 1,-.15 .8,-.15 .8,.9 -.8,.9 -.8,-.15 -1,-.15"),
    "cross": _parse_polygon(
        "-.9,-.55 -.55,-.9 0,-.35 .55,-.9 .9,-.55 .35,0 .9,.55 .55,.9 0,.35 -.55,.9 -.9,.55 -.35,0"
    ),
    "head": _parse_polygon("1,0 -.8,.85 -.4,0 -.8,-.85"),
    "arrow": _parse_polygon("-1,-.2 .15,-.2 .15,-.6 1,0 .15,.6 .15,.2 -1,.2"),
    "line": shapely.box(-1, -0.2, 1, 0.2),
    "storm": _STORM_SHAPE.difference(shapely.Point(0, 0).buffer(0.2, quad_segs=4)),
}


@dataclass(frozen=True)
class Symbol:
    """How one kind of thing is drawn, with its label in the legend. `shape` is a key of SHAPES."""

    label: str
    shape: str
    fill: str
    stroke: str = WHITE

    def key(self, filled: float = 1.0) -> str:
        """Return the string that describes this symbol to the drawing code: "shape|fill|stroke|tenths filled".

        `filled` is the share of the symbol that is colored in. A partly filled symbol is outlined in its own color.
        """
        if filled > 0.9995:
            return f"{self.shape}|{self.fill}|{self.stroke}|10"
        fewest = 1 if filled > 0 else 0
        tenths = min(max(round(10 * filled), fewest), 9)
        return f"{self.shape}|{self.fill}|{self.fill}|{tenths:d}"


SYMBOLS = {
    "new": Symbol("New shelter", "house", RED),
    "candidate": Symbol("Site not chosen", "house", WHITE, QUIET),
    "existing": Symbol("Existing shelter", "square", BLUE),
    "temporary": Symbol("Temporary shelter", "triangle", GREEN),
    "out": Symbol("Excluded or replaced", "cross", QUIET),
    "depots": Symbol("Depot", "diamond", PURPLE),
    "origins": Symbol("Evacuation area", "circle", "#e69f0073", "#b87c00"),
    "landfall": Symbol("Landfall", "storm", INK),
    "closed-by-storm": Symbol("Closed by the storm", "cross", INK),
    "unsheltered": Symbol("Unsheltered", "circle", "#b0002066", "#b00020"),
    "shortage": Symbol("Short of supplies", "ring", "#00000000", "#b00020"),
    "unsafe": Symbol("In a surge area or evacuation zone", "ring", "#00000000", "#b00020"),
    "unsafe-above": Symbol("Floods only in a stronger storm", "ring", "#00000000", "#b87c00"),
    "added": Symbol("Added", "house", BLUE),
    "dropped": Symbol("Dropped", "cross", RED),
    "resized": Symbol("Resized", "diamond", ORANGE),
    "same": Symbol("Unchanged", "house", "#566a7c"),
    "pin": Symbol("New site", "ring", "#ffd84d99", INK),
    "evacuees": Symbol("Evacuees", "arrow", "#b8740c"),
    "supplies": Symbol("Supplies", "arrow", PURPLE),
}


def rgba(color: str, opacity: float = 1.0) -> list[int]:
    """Convert a #rrggbb color to the [red, green, blue, alpha] list that deck.gl uses."""
    return [*bytes.fromhex(color[1:7]), round(255 * opacity)]

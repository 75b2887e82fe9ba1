"""Shapes and colours. The colours are told apart with every common kind of colour blindness."""

from dataclasses import dataclass

WHITE = "#ffffff"
INK = "#1b2b3a"
QUIET = "#8794a1"
BLUE = "#0b6aa8"
SKY = "#56b4e9"
GREEN = "#009e73"
ORANGE = "#e69f00"
RED = "#d55e00"
PURPLE = "#a4508b"
BASE_CREDIT = "US Census Bureau, Natural Earth, GSHHG, GeoNames (CC BY 4.0)"


@dataclass(frozen=True)
class Symbol:
    """`shape` is one that assets/symbols.js draws."""

    label: str
    shape: str
    fill: str
    stroke: str = WHITE

    def key(self, filled: float = 1.0) -> str:
        """How the map is told of it. A part-filled symbol is outlined in its colour."""
        if filled > 0.9995:
            return f"{self.shape}|{self.fill}|{self.stroke}|10"
        fewest = 1 if filled > 0 else 0
        tenths = min(max(round(10 * filled), fewest), 9)
        return f"{self.shape}|{self.fill}|{self.fill}|{tenths:d}"


SYMBOLS = {
    "new": Symbol("New shelter", "house", RED),
    "candidate": Symbol("Not chosen", "house", WHITE, QUIET),
    "existing": Symbol("Existing shelter", "square", BLUE),
    "temporary": Symbol("Temporary shelter", "triangle", GREEN),
    "out": Symbol("Excluded or replaced", "cross", QUIET),
    "depots": Symbol("Depot", "diamond", PURPLE),
    "origins": Symbol("Origin", "circle", "#e69f0073", "#b87c00"),
    "landfall": Symbol("Landfall", "storm", INK),
    "knocked": Symbol("Closed", "cross", INK),
    "unsheltered": Symbol("No place", "circle", "#b0002066", "#b00020"),
    "shortage": Symbol("Short of supplies", "ring", "#00000000", "#b00020"),
    "unsafe": Symbol("On unsafe ground", "ring", "#00000000", "#b00020"),
    "unsafe-above": Symbol("Floods only in a stronger storm", "ring", "#00000000", "#b87c00"),
    "added": Symbol("Added", "house", BLUE),
    "dropped": Symbol("Dropped", "cross", RED),
    "resized": Symbol("Resized", "diamond", ORANGE),
    "same": Symbol("Unchanged", "house", "#566a7c"),
    "pin": Symbol("New site", "ring", "#ffd84d99", INK),
    "evacuees": Symbol("Evacuees", "arrow", "#b8740c"),
    "supplies": Symbol("Supplies", "arrow", PURPLE),
}


def rgba(colour: str, opacity: float = 1.0) -> list[int]:
    return [*bytes.fromhex(colour[1:7]), round(255 * opacity)]

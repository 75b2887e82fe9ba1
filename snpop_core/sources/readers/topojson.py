"""Convert TopoJSON to GeoJSON features."""

from typing import Any

import numpy as np


def features_of(topology: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the features of every object in a topology.

    A malformed topology raises ValueError, LookupError or TypeError.
    """
    transform = topology.get("transform")

    def to_coordinates(points: Any) -> np.ndarray:
        points = np.asarray(points, float)[..., :2]
        return points * transform["scale"] + transform["translate"] if transform else points

    arcs = [to_coordinates(np.cumsum(arc, axis=0) if transform else arc) for arc in topology["arcs"]]

    def coordinates(numbers: list[Any]) -> list[Any]:
        if numbers and isinstance(numbers[0], list):
            return [coordinates(inner) for inner in numbers]
        parts = [arcs[number] if number >= 0 else arcs[~number][::-1] for number in numbers]
        return np.vstack([parts[0], *(part[1:] for part in parts[1:])]).tolist()

    def feature(shape: dict[str, Any]) -> dict[str, Any]:
        points = (
            coordinates(shape["arcs"]) if shape.get("arcs") else to_coordinates(shape.get("coordinates", [])).tolist()
        )
        geometry = {"type": shape.get("type"), "coordinates": points}
        return {"id": shape.get("id"), "properties": shape.get("properties", {}), "geometry": geometry}

    return [feature(shape) for layer in topology["objects"].values() for shape in layer.get("geometries", [layer])]

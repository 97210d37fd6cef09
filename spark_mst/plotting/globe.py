"""Places on the sphere, on an equal-area map, with edges as great circles."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spark_mst.plotting.scene import Scene

Projection = Callable[[np.ndarray], np.ndarray]
ARC_STEP = np.radians(1.0)
REGION_RADIUS = np.radians(75.0)
# Šavrič, Patterson and Jenny, "The Equal Earth map projection" (2018): y as a polynomial in the parametric latitude.
EQUAL_EARTH = np.polynomial.Polynomial([0, 1.340264, 0, -0.081106, 0, 0, 0, 0.000893, 0, 0.003796])


def globe_scene(places: np.ndarray, ends: np.ndarray) -> Scene:
    """`places` are unit vectors."""
    centre = places.mean(axis=0)
    centre /= np.linalg.norm(centre) or 1.0
    radius = np.arccos((places @ centre).min().clip(-1, 1))
    arcs, edge = _arcs(places[ends[:, 0]], places[ends[:, 1]])
    if radius < REGION_RADIUS:
        project = _azimuthal(centre)
        step = next((step for step in (30, 10, 5, 1) if step < np.degrees(radius) / 2), None)
        grid = [] if step is None else _graticule(step)
        guides = [project(np.where((line @ centre > 0)[:, None], line, np.nan)) for line in grid]
        caption = "azimuthal equal-area map" + (f", {step}° grid" if step else "")
        return Scene(project(places), project(arcs), edge, caption, guides=guides)
    turn = _turn_of_world_map(places)
    places, arcs = places @ turn, arcs @ turn
    segments = _equal_earth(arcs)
    whole = np.abs(np.diff(_latitude_and_longitude(arcs)[1], axis=1)[:, 0]) < np.pi  # The rest cross the seam.
    guides = [_equal_earth(line) for line in _graticule(30)]
    return Scene(_equal_earth(places), segments[whole], edge[whole], "Equal Earth map, 30° grid", guides=guides)


def unit_vectors(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Take radians."""
    flat = np.cos(latitude)
    return np.stack(np.broadcast_arrays(flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)), axis=-1)


def _latitude_and_longitude(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(places, -1, 0)
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def _turn_of_world_map(places: np.ndarray) -> np.ndarray:
    """Return the rotation that moves the map's seam from the date line to a wide empty stretch, if there is one."""
    longitudes = np.sort(_latitude_and_longitude(places)[1])
    gaps = np.diff(longitudes, append=longitudes[0] + 2 * np.pi)
    middle = longitudes[gaps.argmax()] + gaps.max() / 2 - np.pi if gaps.max() > np.pi / 3 else 0.0
    middle = np.radians(30) * round(middle / np.radians(30))  # The grid stays on its meridians.
    return np.array([[np.cos(middle), -np.sin(middle), 0], [np.sin(middle), np.cos(middle), 0], [0, 0, 1]])


def _arcs(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut each great circle into short pieces, and return their ends and the edge that each belongs to."""
    cosine = (start * end).sum(axis=1, keepdims=True)
    towards = end - cosine * start
    sine = np.linalg.norm(towards, axis=1, keepdims=True)
    angle = np.arctan2(sine, cosine)[:, 0]
    # Between opposite places any direction is as short.
    towards = np.where(sine > 1e-12, towards, np.cross(start, [0.36, 0.48, 0.8]))
    towards /= np.linalg.norm(towards, axis=1, keepdims=True).clip(min=1e-300)
    pieces = 1 + (angle // ARC_STEP).astype(np.int64)
    edge = np.repeat(np.arange(len(start)), pieces)
    piece = np.arange(len(edge)) - (np.cumsum(pieces) - pieces)[edge]
    turn = ((piece[:, None] + [0, 1]) * (angle / pieces)[edge, None])[:, :, None]
    return np.cos(turn) * start[edge, None] + np.sin(turn) * towards[edge, None], edge


def _equal_earth(places: np.ndarray) -> np.ndarray:
    latitude, longitude = _latitude_and_longitude(places)
    theta = np.arcsin(np.sqrt(0.75) * np.sin(latitude))
    x = longitude * np.cos(theta) / (np.sqrt(0.75) * EQUAL_EARTH.deriv()(theta))
    return np.stack([x, EQUAL_EARTH(theta)], axis=-1)


def _azimuthal(centre: np.ndarray) -> Projection:
    latitude, longitude = _latitude_and_longitude(centre)
    north = unit_vectors(latitude + np.pi / 2, longitude)
    page = np.column_stack([np.cross(north, centre), north])
    return lambda places: places @ page * np.sqrt(2 / (1 + places @ centre))[..., None]


def _graticule(step: int) -> list[np.ndarray]:
    # Stopping just short of a pole and of the date line keeps each line on its own side.
    along = np.linspace(-1, 1, 361) * (1 - 1e-9)
    parallels = np.radians(np.arange(-90, 91, step)) * (1 - 1e-9)
    meridians = np.radians(np.arange(-180, 181, step)) * (1 - 1e-9)
    return [unit_vectors(latitude, along * np.pi) for latitude in parallels] + [
        unit_vectors(along * np.pi / 2, longitude) for longitude in meridians
    ]

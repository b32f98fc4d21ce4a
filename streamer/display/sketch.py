"""The geometry of a small chart of one encounter, for the report to draw as SVG."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np
import shapely

from streamer.mqtt.messages import Chart
from tss_catalog.sailings import nm_per_degree, turn_deg

WIDTH, HEIGHT = 640, 480


class Place(Protocol):
    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...


class Sketch:
    def __init__(self, places: Sequence[Place]) -> None:
        self._lat, self._lon = places[0].lat, places[0].lon
        self._east_nm, self._north_nm = nm_per_degree(self._lat)
        miles = np.array([self._miles(place.lon, place.lat) for place in places])
        self._centre = (miles.min(0) + miles.max(0)) / 2
        self.px_per_nm = float(min(np.array([WIDTH, HEIGHT]) / (1.15 * np.ptp(miles, axis=0) + 1)))

    def at(self, place: Place) -> tuple[float, float]:
        return self._pixel(place.lon, place.lat)

    def line(self, places: Iterable[Place]) -> str:
        return " ".join("{},{}".format(*self.at(place)) for place in places)

    def chart(self, chart: Chart | None) -> list[dict[str, Any]]:
        """The features in view: each with its kind and name, and a path or a point."""
        found = []
        for feature in chart.geojson.get("features", ()) if chart else ():
            shape = shapely.transform(
                shapely.geometry.shape(feature["geometry"]), lambda xy: np.array([self._pixel(*each) for each in xy])
            )
            shape = shapely.clip_by_rect(shape, -5, -5, WIDTH + 5, HEIGHT + 5)
            if not shape.is_empty:
                parts = shapely.get_parts(shape)
                lines = shapely.get_rings(parts) if shape.area else parts
                path = "".join("M" + "L".join(f"{x:.0f} {y:.0f}" for x, y in line.coords) for line in lines)
                found.append(
                    {
                        **feature["properties"],
                        "path": path,
                        "centre": (round(shape.centroid.x), round(shape.centroid.y)),
                    }
                )
        return found

    def _miles(self, lon: float, lat: float) -> tuple[float, float]:
        return turn_deg(self._lon, lon) * self._east_nm, (lat - self._lat) * self._north_nm

    def _pixel(self, lon: float, lat: float) -> tuple[float, float]:
        east, north = self._miles(lon, lat)
        x, y = (
            WIDTH / 2 + (east - self._centre[0]) * self.px_per_nm,
            HEIGHT / 2 - (north - self._centre[1]) * self.px_per_nm,
        )
        return round(float(x), 1), round(float(y), 1)

"""A map of the signal that a deployment gives."""

from pydantic import Field

from pinchopt.models.base import Coordinate, Model
from pinchopt.models.deployment import Deployment
from pinchopt.models.scenario import Scenario


class Area(Model):
    """A level rectangle."""

    x_min_m: Coordinate
    """Lowest x, in metres."""
    x_max_m: Coordinate
    """Highest x, in metres."""
    y_min_m: Coordinate
    """Lowest y, in metres."""
    y_max_m: Coordinate
    """Highest y, in metres."""
    z_m: Coordinate = 0.0
    """Height, in metres."""


class CoverageRequest(Model):
    """A deployment and the area to map."""

    scenario: Scenario
    """The hardware and channel. Its users play no part."""
    deployment: Deployment
    """The PAs. Its precoder plays no part."""
    area: Area
    """The rectangle to map."""
    step_m: float = Field(ge=1e-6, le=1e6)
    """Distance between grid points, in metres."""


class Coverage(Model):
    """The SINR that a lone user would get from maximum-ratio transmission at full power."""

    x_m: list[float]
    """The x of each column, in metres."""
    y_m: list[float]
    """The y of each row, in metres."""
    z_m: float
    """The height of the map, in metres."""
    sinr: list[list[float]]
    """Linear SINR: one row for each y, one column for each x."""

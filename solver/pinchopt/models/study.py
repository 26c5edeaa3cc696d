"""A study: one scenario solved at every combination of some values."""

from typing import Annotated, Literal

from pydantic import Field

from pinchopt.models.base import Model, PowerDbm
from pinchopt.models.result import Notice, Performance
from pinchopt.models.scenario import Method, Protocol, Scenario, User, Waveguide

BaselineName = Literal["uniform_mrt", "mimo", "cell_free"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Vary(Model):
    """The values to try. Every combination is solved; a list left out keeps the scenario's value."""

    protocol: list[Protocol] | None = Field(default=None, min_length=1)
    """Protocols."""
    method: list[Method] | None = Field(default=None, min_length=1)
    """Solvers."""
    max_transmit_dbm: list[PowerDbm] | None = Field(default=None, min_length=1)
    """Transmit budgets, in dBm."""
    pa_count: list[Annotated[int, Field(ge=1, le=100_000)]] | None = Field(default=None, min_length=1)
    """PAs on every waveguide."""
    coarse_step_m: list[Annotated[float, Field(gt=0)]] | None = Field(default=None, min_length=1)
    """Coarse steps, in metres."""
    fine_step_m: list[Annotated[float, Field(gt=0)]] | None = Field(default=None, min_length=1)
    """Fine steps, in metres."""
    bases_per_pa: list[Annotated[int, Field(ge=1, le=1_000_000)]] | None = Field(default=None, min_length=1)
    """Installed bases for each active PA."""
    users: list[list[User]] | None = Field(default=None, min_length=1)
    """One list of users for each drop."""
    waveguides: list[list[Waveguide]] | None = Field(default=None, min_length=1)
    """One list of waveguides for each layout."""


class StudyRequest(Model):
    """A scenario and what to vary in it."""

    scenario: Scenario
    """What every combination starts from."""
    vary: Vary = Vary()
    """The values to try."""
    baselines: list[BaselineName] = Field(default=[], max_length=3)
    """Reference systems to score beside each combination."""


class StudyPoint(Model):
    """The values of one combination. What the study does not vary is null."""

    protocol: Protocol | None = None
    """The protocol."""
    method: Method | None = None
    """The solver."""
    max_transmit_dbm: float | None = None
    """The transmit budget, in dBm."""
    pa_count: int | None = None
    """PAs on every waveguide."""
    coarse_step_m: float | None = None
    """The coarse step, in metres."""
    fine_step_m: float | None = None
    """The fine step, in metres."""
    bases_per_pa: int | None = None
    """Installed bases for each active PA."""
    users: int | None = None
    """Index of the drop in `vary.users`, from 0."""
    waveguides: int | None = None
    """Index of the layout in `vary.waveguides`, from 0."""


class StudyRow(Model):
    """One combination and its outcome."""

    point: StudyPoint
    """The combination's values."""
    job_id: str | None = None
    """The job that solves it, where a service runs the study."""
    status: Status
    """The job's status."""
    performance: Performance | None = None
    """The score, once there is a result."""
    baselines: dict[str, Performance] = Field(default={})
    """The score of each baseline asked for, by name."""
    error: Notice | None = None
    """Why the combination failed."""

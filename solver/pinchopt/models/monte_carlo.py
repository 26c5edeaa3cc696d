"""Figures estimated from channel draws."""

from pinchopt.models.base import Model


class MonteCarlo(Model):
    """The closed-form figures, simulated."""

    draws: int
    """Number of channel draws."""

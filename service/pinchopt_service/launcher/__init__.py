"""`pinchopt serve`: an embedded Redis, a worker and the API as supervised processes on one machine."""

from pinchopt.errors import PinchoptError


class LaunchError(PinchoptError):
    """The service cannot start, for a reason that the message states in one line."""

    code = "launch_failed"

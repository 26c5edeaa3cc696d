"""The exception tree. Every error has a stable `code` and a `message` fit to show a user."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class FieldError(NamedTuple):
    """One fault in an input: a JSON Pointer to the field, and what to do about it."""

    pointer: str
    message: str

    def __str__(self) -> str:
        return f"{self.pointer}: {self.message}" if self.pointer else self.message


class PinchoptError(Exception):
    """The root of every error that pinchopt raises."""

    code = "error"

    @property
    def message(self) -> str:
        return str(self)


class InvalidInputError(PinchoptError, ValueError):
    """An input was refused before any work began. `errors` names each field and its fix."""

    code = "invalid_input"

    def __init__(self, errors: Iterable[FieldError]) -> None:
        self.errors = list(errors)
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "; ".join(map(str, self.errors))

    @classmethod
    def at(cls, pointer: str, message: str) -> "InvalidInputError":
        """The error for a single field."""
        return cls([FieldError(pointer, message)])

    def under(self, prefix: str) -> "InvalidInputError":
        """The same faults, for an input that stands at `prefix` in a larger document."""
        return InvalidInputError(FieldError(prefix + pointer, message) for pointer, message in self.errors)


@contextmanager
def pointing_under(prefix: str) -> Iterator[None]:
    """Re-point the input errors of a block that checks the part of a document at `prefix`."""
    try:
        yield
    except InvalidInputError as error:
        raise error.under(prefix) from None


class SolveError(PinchoptError):
    """A valid scenario gave no deployment."""

    code = "solve_failed"


class InfeasibleError(SolveError):
    """A bound proves that no deployment meets the minimum rates."""

    code = "infeasible"


class MinRateUnmetError(SolveError):
    """No deployment that meets the minimum rates was found, though one may exist."""

    code = "min_rate_unmet"

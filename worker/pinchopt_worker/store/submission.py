"""What the API hands to the store. The processes that prepare one need no Redis client."""

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["job", "study"]


@dataclass(frozen=True)
class Submission:
    """A checked request, ready to store."""

    kind: Kind
    document: str
    """The scenario or the study request as JSON, with its defaults filled in."""
    fingerprint: str
    """Equal for requests that mean the same."""
    points: list[str] = field(default_factory=list)
    """The JSON of each combination of a study."""

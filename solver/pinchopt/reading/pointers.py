"""JSON Pointers (RFC 6901) that are safe to show."""

from collections.abc import Iterable

from pinchopt.models.forms import printable

Path = tuple[str | int, ...]


def to_pointer(path: Iterable[str | int]) -> str:
    return "".join("/" + printable(str(step)).replace("~", "~0").replace("/", "~1") for step in path)

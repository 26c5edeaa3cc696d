"""Turn plain data into a model."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from pinchopt.errors import FieldError, InvalidInputError
from pinchopt.limits import MAX_ERRORS
from pinchopt.reading.explaining import explain
from pinchopt.reading.fields import model_at
from pinchopt.reading.pointers import Path, to_pointer

ModelT = TypeVar("ModelT", bound=BaseModel)

_FURTHER_ITEMS = 256
"""How far past the first bad item of a list to look for others."""


def parse(model: type[ModelT], data: object) -> ModelT:
    """Build the model, or raise `InvalidInputError` with a JSON Pointer and a fix for each fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        errors = list(islice(_faults(model, data, error, ()), MAX_ERRORS))
    raise InvalidInputError(errors)


def _faults(model: type[BaseModel], data: object, error: ValidationError, prefix: Path) -> Iterator[FieldError]:
    """The faults that validation found, then those in the items after the one at which each list stopped."""
    faults = error.errors(include_url=False)
    for path, message in explain(model, faults):
        yield FieldError(to_pointer(prefix + path), message)
    paths = (fault["loc"] for fault in faults)
    stops = {path[: depth + 1]: step for path in paths for depth, step in enumerate(path) if isinstance(step, int)}
    for stop, stopped_at in sorted(stops.items(), key=lambda entry: -len(entry[0])):
        item_model, items = model_at(model, stop), _value_at(data, stop[:-1])
        if item_model is None or not isinstance(items, list | tuple):
            continue
        for index in range(stopped_at + 1, len(items))[:_FURTHER_ITEMS]:
            try:
                item_model.model_validate(items[index])
            except ValidationError as further:
                yield from _faults(item_model, items[index], further, (*prefix, *stop[:-1], index))


def _value_at(data: Any, path: Path) -> object:
    try:
        for step in path:
            data = data[step]
    except (LookupError, TypeError):  # A lone item stood in for its list.
        return None
    return data

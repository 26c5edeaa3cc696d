"""Find a model's fields: by their path, or by a name that is nearly theirs."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from pinchopt.reading.pointers import Path

_UNIT = re.compile(r"_(m_per_s|db_per_m|[cm]?m|[kmg]?hz|dbm|dbw|db|m?w|[kmg]?bps|m?s)$")


def model_at(model: type[BaseModel], path: Path) -> type[BaseModel] | None:
    """The model of the object at a path, if an object belongs there."""
    annotation: Any = model
    for step in path:
        if isinstance(step, int) and get_origin(annotation) is list:
            annotation = _bare(get_args(annotation)[0])
        elif _is_model(annotation) and step in annotation.model_fields:
            annotation = _bare(annotation.model_fields[step].annotation)
        else:
            return None
    return annotation if _is_model(annotation) else None


def meant_field(model: type[BaseModel], key: str) -> str | None:
    """The field of this model that an unknown key most likely stands for."""
    stems = {_stem(name): name for name in model.model_fields}
    if (same := stems.get(_stem(key))) is not None:
        return same
    close = get_close_matches(_snake_case(key), model.model_fields, n=1, cutoff=0.7)
    return close[0] if close else None


def home_of(root: type[BaseModel], key: str) -> str | None:
    """Where in the document a field of this name belongs, written as `channel.carrier_hz`."""
    return _homes(root).get(_stem(key))


def differ_in_unit(key: str, field: str) -> bool:
    """Whether a key names another unit than the field does, so that renaming it is not enough."""
    given, wanted = _UNIT.search(_snake_case(key)), _UNIT.search(field)
    return given is not None and wanted is not None and given[0] != wanted[0]


def _snake_case(key: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[- ]", "_", key.strip()).lower()


def _stem(key: str) -> str:
    return _UNIT.sub("", _snake_case(key))


def _is_model(annotation: Any) -> bool:
    return get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _bare(annotation: Any) -> Any:
    """A type without its constraints and its `| None`."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return _bare(next(part for part in get_args(annotation) if part is not NoneType))
    return annotation


@cache
def _homes(root: type[BaseModel]) -> dict[str, str]:
    deepest_first = sorted(_dotted_names(root, ""), key=lambda name: -name.count("."))
    return {_stem(name.rpartition(".")[2]): name for name in deepest_first}


def _dotted_names(model: type[BaseModel], prefix: str) -> Iterator[str]:
    for name in model.model_fields:
        yield prefix + name
        for path, joint in (((name,), "."), ((name, 0), "[].")):
            if inner := model_at(model, path):
                yield from _dotted_names(inner, prefix + name + joint)

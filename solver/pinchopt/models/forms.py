"""The forms in which a value may be written. One with a single meaning is accepted, and nothing is guessed.

Accepted: any letter case in a keyword, `4.0` as a count, a lone item for a list, NumPy values and tuples, and `[]`
(MATLAB's unset value) or `null` for a default. Refused: text or `true` as a number, and `null` for a number that has
a default, because MATLAB and JavaScript write NaN that way.

The rules are written into each model's validator, so they hold however the model is built, and the published JSON
Schema shows only the plain form.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from pydantic_core import PydanticCustomError, core_schema

Schema = dict[str, Any]

MAX_UNKNOWN_FIELDS = 8
MAX_KEY_LENGTH = 60
_JSON_TYPES = frozenset({float, int, str, bool, dict, list, type(None)})
_WRAPPERS = ("default", "nullable", "function-before", "function-after")
_REWRITTEN = "pinchopt_common_forms"


def accept_common_forms(model_schema: Any) -> None:
    """Rewrite a model's core schema in place. Nested models see to their own."""
    parent = model_schema
    while parent["schema"]["type"] != "model-fields":
        parent = parent["schema"]
    if parent.get("metadata", {}).get(_REWRITTEN):
        return
    fields = parent["schema"]["fields"]
    value_types = {
        name: _value_schema(field["schema"])["type"]
        for name, field in fields.items()
        if field["schema"]["type"] == "default"
    }
    null_is_default = frozenset(name for name, kind in value_types.items() if kind not in ("float", "int"))
    empty_is_default = frozenset(name for name, kind in value_types.items() if kind != "list")
    for field in fields.values():
        field["schema"] = _rewritten(field["schema"])
    read = partial(_read_object, frozenset(fields), null_is_default, empty_is_default)
    parent["schema"] = _after(read, parent["schema"]) | {"metadata": {_REWRITTEN: True}}


def plain(value: Any) -> Any:
    """A NumPy value, tuple or range as the number or list that JSON would hold."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, tuple | range) else value


def printable(text: str, length: int = MAX_KEY_LENGTH) -> str:
    """The start of a user's text, with whatever cannot be shown or encoded written as an escape."""
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[:length])
    return shown if len(text) <= length and len(shown) <= length else shown[: length - 3] + "..."


def _value_schema(schema: Schema) -> Schema:
    return _value_schema(schema["schema"]) if schema["type"] in _WRAPPERS else schema


def _after(read: Callable[[Any], Any], schema: Any) -> Schema:
    return dict(core_schema.no_info_before_validator_function(read, schema))


def _rewritten(schema: Schema) -> Schema:
    match schema["type"]:
        case kind if kind in _WRAPPERS and "ref" not in schema:
            return schema | {"schema": _rewritten(schema["schema"])}
        case "float" | "bool" | "str":
            return schema | {"strict": True}
        case "int":
            return _after(_read_count, schema | {"strict": True})
        case "literal":
            return _after(partial(_read_keyword, {str(word).lower(): word for word in schema["expected"]}), schema)
        case "list" if "items_schema" in schema:
            items = schema["items_schema"]
            # Stopping at the first bad item keeps a list of a million faults as cheap as one.
            listed = schema | {"items_schema": _rewritten(items), "fail_fast": True}
            return _after(_read_lists if items["type"] == "list" else _read_list, listed)
    return schema


def _read_object(
    known: frozenset[str], null_is_default: frozenset[str], empty_is_default: frozenset[str], data: Any
) -> Any:
    if type(data) is not dict and not isinstance(data, Mapping):
        return data
    fields, unknown = {}, 0
    for key, value in data.items():
        if type(value) not in _JSON_TYPES:
            value = plain(value)
        if key not in known:
            unknown += 1
            if unknown <= MAX_UNKNOWN_FIELDS:
                fields[printable(key) if isinstance(key, str) else key] = value
        elif value is None:
            if key not in null_is_default:
                fields[key] = value
        elif type(value) is not list or value or key not in empty_is_default:
            fields[key] = value
    return fields


def _read_count(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _read_keyword(keywords: dict[str, Any], value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return keywords.get(value.strip().lower()) or printable(value)


def _read_list(value: Any) -> Any:
    if isinstance(value, list):
        return value if _JSON_TYPES.issuperset(map(type, value)) else list(map(plain, value))
    return value if value is None or isinstance(value, set | frozenset) else [value]


def _read_lists(value: Any) -> Any:
    items = _read_list(value)
    if isinstance(items, list) and len(items) > 1 and all(isinstance(item, Mapping) for item in items):
        raise PydanticCustomError(
            "ambiguous_list",
            "This could be one list, or several lists of one item. Write [[a, b]] for the first or [[a], [b]] for "
            "the second; in MATLAB, use cell arrays.",
        )
    return items

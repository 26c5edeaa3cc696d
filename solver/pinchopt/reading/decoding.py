"""Turn bytes into plain data. Stricter than `json.loads`, which lets NaN and repeated keys through."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from pinchopt.errors import FieldError, InvalidInputError
from pinchopt.limits import MAX_ERRORS, Limits
from pinchopt.models.forms import printable
from pinchopt.reading.pointers import Path, to_pointer
from pinchopt.reading.syntax import explain_syntax
from pinchopt.reading.text import decode_text, place

_MAX_INTEGER_DIGITS = 100
_SURROGATE = re.compile("[\ud800-\udfff]")
_ESCAPED_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


def decode_json(raw: bytes, limits: Limits | None = None) -> object:
    """Decode a JSON document in any Unicode encoding, or raise `InvalidInputError` with the cause and place."""
    limits = limits or Limits()
    if len(raw) > limits.max_body_bytes:
        raise InvalidInputError.at(
            "", f"The input is over the limit of {limits.max_body_bytes:,} bytes (PINCHOPT_MAX_BODY_BYTES). Send less."
        )
    text = decode_text(raw)
    if not text or text.isspace():
        raise InvalidInputError.at("", "The input is empty. Give a JSON object.")
    _check_depth(text, limits.max_nesting_depth)
    builder = _Builder()
    try:
        data = json.loads(
            text,
            object_pairs_hook=builder.object,
            parse_float=builder.number,
            parse_int=builder.integer,
            parse_constant=builder.number,
        )
    except json.JSONDecodeError as error:
        raise InvalidInputError.at("", explain_syntax(error)) from None
    suspect = builder.refused or _ESCAPED_SURROGATE.search(text)
    if suspect and (errors := list(islice(_faults(data, ()), MAX_ERRORS))):
        raise InvalidInputError(errors)
    return data


@dataclass(frozen=True, slots=True)
class _Refusal:
    """Stands in for a value that cannot be accepted, until its place in the document is known."""

    template: str
    text: str


class _Builder:
    """Builds the decoder's values."""

    refused = False

    def object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            for key, count in Counter(key for key, _ in pairs).items():
                if count > 1:
                    fields[key] = self._refuse('Duplicate key: "{}" is given more than once here. Keep one.', key)
        return fields

    def number(self, text: str) -> float | _Refusal:
        value = float(text)
        return value if math.isfinite(value) else self._refuse("{} is not a finite number. Give a finite one.", text)

    def integer(self, text: str) -> int | _Refusal:
        if len(text) > _MAX_INTEGER_DIGITS:
            return self._refuse("{} has too many digits. Give a smaller number.", text)
        return int(text)

    def _refuse(self, template: str, text: str) -> _Refusal:
        self.refused = True
        return _Refusal(template, text)


def _faults(value: object, path: Path) -> Iterator[FieldError]:
    if isinstance(value, _Refusal):
        yield FieldError(to_pointer(path), value.template.format(printable(value.text)))
    elif isinstance(value, str):
        if half := _SURROGATE.search(value):
            yield FieldError(
                to_pointer(path),
                f"The text holds half of a character (the lone surrogate {printable(half[0])}). Remove it.",
            )
    elif isinstance(value, dict):
        for key, item in value.items():
            if not key.isascii():
                yield from _faults(key, (*path, key))
            if item and type(item) not in (int, float):
                yield from _faults(item, (*path, key))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            if item and type(item) not in (int, float):
                yield from _faults(item, (*path, index))


def _check_depth(text: str, limit: int) -> None:
    """Count open brackets outside quotes, before the decoder recurses into them."""
    if text.count("[") + text.count("{") <= limit:
        return
    unescaped = text.encode("ascii", "replace").replace(b"\\\\", b"..").replace(b'\\"', b"..")
    chars = np.frombuffer(unescaped, dtype=np.uint8)
    steps = ((chars == ord("[")) | (chars == ord("{"))).astype(np.int8)
    steps -= (chars == ord("]")) | (chars == ord("}"))
    steps[np.logical_xor.accumulate(chars == ord('"'))] = 0
    too_deep = steps.cumsum(dtype=np.int32) > limit
    if too_deep.any():
        raise InvalidInputError.at(
            "",
            f"Lists and objects are nested more than {limit} deep at {place(text, int(too_deep.argmax()))} "
            "(PINCHOPT_MAX_NESTING_DEPTH). Check that the brackets pair up.",
        )

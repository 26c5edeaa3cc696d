"""What commands read and write: JSON files, standard input and standard output."""

import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel, ValidationError

from pinchopt.errors import InvalidInputError
from pinchopt.limits import Limits
from pinchopt.reading import decode_json

STDIN = "-"


def configured_limits() -> Limits:
    """The limits of a service with this environment, so that a file gets the same answer here as there."""
    given = {name: value for name in Limits.model_fields if (value := os.environ.get(f"PINCHOPT_{name.upper()}"))}
    try:
        return Limits.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InvalidInputError.at("", f"PINCHOPT_{str(fault['loc'][0]).upper()}: {fault['msg']}.") from None


def read_json(file: str) -> object:
    """Decode a file, or standard input for `-`, reading no further than the size limit."""
    limits = configured_limits()
    try:
        with open(0, "rb", closefd=False) if file == STDIN else Path(file).open("rb") as source:
            raw = source.read(limits.max_body_bytes + 1)
    except OSError as error:
        raise InvalidInputError.at("", f"Cannot read {file}: {error.strerror}.") from None
    try:
        return decode_json(raw, limits)
    except InvalidInputError as error:
        name = "standard input" if file == STDIN else file
        raise InvalidInputError(
            fault if fault.pointer else fault._replace(message=f"{name}: {fault.message}") for fault in error.errors
        ) from None


def deployment_in(document: object) -> object:
    """The deployment of a job or of a result, or else the document itself."""
    for wrapper in ("result", "deployment"):
        if isinstance(document, Mapping) and wrapper in document:
            document = document[wrapper]
    return document


def write_json(document: BaseModel | list[BaseModel]) -> None:
    """Write JSON in pure ASCII, which no terminal or code page can misread."""
    print(json.dumps(document, indent=2, default=lambda model: model.model_dump(mode="json")), flush=True)


def write_utf8(text: str) -> None:
    """Write text with its line ends as they are."""
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()

"""Turn bytes and plain data into models."""

import json
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from pinchopt.errors import FieldError, InvalidInputError

ModelT = TypeVar("ModelT", bound=BaseModel)


def decode_json(raw: bytes, limits: object = None) -> object:
    try:
        return json.loads(raw)
    except ValueError as error:
        raise InvalidInputError.at("", str(error)) from None


def parse(model: type[ModelT], data: object) -> ModelT:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InvalidInputError(
            FieldError("".join(f"/{part}" for part in fault["loc"]), fault["msg"]) for fault in error.errors()
        ) from None

"""Turn bytes and plain data into models, or say what is wrong with them and where."""

from pinchopt.reading.decoding import decode_json
from pinchopt.reading.parsing import parse

__all__ = ["decode_json", "parse"]

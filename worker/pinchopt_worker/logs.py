"""Logs as one JSON object a line on stderr, with secrets blanked out."""

import json
import logging
import sys
from datetime import UTC, datetime

from pinchopt_worker.settings import WorkerSettings

_BUILT_IN_ATTRIBUTES = {*vars(logging.makeLogRecord({})), "message"}
_OWN_LOGGERS = ("pinchopt_worker", "pinchopt_service")


class JsonFormatter(logging.Formatter):
    """Writes a record's message and traceback, and the fields that this project passes as `extra`."""

    def __init__(self, secrets: list[str]) -> None:
        super().__init__()
        self._secrets = sorted(secrets, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        """Return one line of JSON."""
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
        }
        if record.name.startswith(_OWN_LOGGERS):
            entry |= {name: value for name, value in vars(record).items() if name not in _BUILT_IN_ATTRIBUTES}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps({name: self._redact(value) for name, value in entry.items() if value is not None})

    def _redact(self, value: object) -> object:
        if isinstance(value, int | float):
            return value
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def configure_logging(settings: WorkerSettings) -> None:
    """Send this process's logs through `JsonFormatter`. Other packages are heard from warnings up."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter(settings.secrets()))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    for name in _OWN_LOGGERS:
        logging.getLogger(name).setLevel(level)

"""The connection to Redis, and the running of the store's Lua scripts."""

import json
from importlib import resources
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

FORMAT_VERSION = 1
ENDED_CHANNEL = "pinchopt:ended"
"""Carries a JSON object as each job or study ends: its `id`, or for a small job all that a reader would get."""
TIMEOUT_S = 2.0

Fields = dict[str, str]


class StoreUnavailableError(Exception):
    """Redis is down, frozen, still loading or full. A write may or may not have happened."""


class Store:
    """A thread-safe connection pool that runs the store's scripts by name."""

    def __init__(self, redis_url: str) -> None:
        self.redis = redis.Redis.from_url(
            redis_url,
            decode_responses=True,
            protocol=2,
            socket_timeout=TIMEOUT_S,
            socket_connect_timeout=TIMEOUT_S,
            retry=Retry(NoBackoff(), retries=0),
        )
        sources = {
            path.name.removesuffix(".lua"): path.read_text(encoding="utf-8")
            for path in (resources.files("pinchopt_worker.store") / "lua").iterdir()
            if path.name.endswith(".lua")
        }
        common = sources.pop("common")
        # Redis reads a script's flags from its first line, so the shared part goes in after that.
        self._scripts = {
            name: self.redis.register_script(source.replace("\n", f"\n{common}\n", 1))
            for name, source in sources.items()
        }

    def run(self, script: str, /, *documents: str, **arguments: object) -> Any:
        """Run a script with its large `documents` and named `arguments`. One that is None is nil in Lua."""
        named = json.dumps({name: value for name, value in arguments.items() if value is not None})
        try:
            return self._scripts[script](args=[named, *documents])
        except redis.RedisError as error:
            raise StoreUnavailableError(str(error)) from error

    def close(self) -> None:
        """Drop every connection."""
        self.redis.close()


def as_fields(flat: list[str]) -> Fields:
    """Turn a script's list of alternating names and values into a mapping."""
    return dict(zip(flat[::2], flat[1::2], strict=True))


def milliseconds(seconds: float) -> int:
    """Convert to the store's unit of time."""
    return round(seconds * 1000)

"""Wakes long polls when their job or study ends. One subscription serves the whole process."""

import asyncio
import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis.asyncio
from redis import RedisError
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from pinchopt_worker.store.connection import ENDED_CHANNEL, TIMEOUT_S, Fields

RECONNECT_PAUSE_S = 0.25
PING_INTERVAL_S = 5.0


class News(asyncio.Event):
    """Set when it is worth looking at a record again."""

    ended: Fields | None = None
    """The record in its final state, if that came with the notification."""


class Endings:
    """Relays Redis's notifications to the requests that wait for them."""

    def __init__(self, redis_url: str) -> None:
        self.closing = False
        """Whether the process is shutting down, so that nobody should wait any longer."""
        self._redis_url = redis_url
        self._events: defaultdict[str, set[News]] = defaultdict(set)

    @contextmanager
    def watch(self, record_id: str) -> Iterator[News]:
        """Watch one record. Enter this before reading the record, and no ending can slip between the two."""
        event = News()
        self._events[record_id].add(event)
        try:
            yield event
        finally:
            self._events[record_id].remove(event)
            if not self._events[record_id]:
                del self._events[record_id]

    def close(self) -> None:
        """Release everyone who waits."""
        self.closing = True
        self._wake(*self._events)

    async def listen(self) -> None:
        """Relay notifications until cancelled, through any number of outages."""
        while True:
            with suppress(RedisError, OSError):
                await self._listen_until_disconnected()
            await asyncio.sleep(RECONNECT_PAUSE_S)

    async def _listen_until_disconnected(self) -> None:
        client = redis.asyncio.Redis.from_url(
            self._redis_url,
            decode_responses=True,
            protocol=2,
            socket_timeout=TIMEOUT_S,
            socket_connect_timeout=TIMEOUT_S,
            retry=Retry(NoBackoff(), retries=0),
        )
        async with client, client.pubsub() as subscription:
            await subscription.subscribe(ENDED_CHANNEL)
            awaiting_reply = True
            while (message := await subscription.get_message(timeout=PING_INTERVAL_S)) or not awaiting_reply:
                awaiting_reply = message is None
                if message is None:
                    await subscription.ping()  # A dead connection is as silent as an idle one.
                elif message["type"] == "subscribe":
                    self._wake(*self._events)  # Anything may have ended while there was no subscription.
                elif message["type"] == "message":
                    record = json.loads(message["data"])
                    self._wake(record["id"], ended=record if "status" in record else None)

    def _wake(self, *record_ids: str, ended: Fields | None = None) -> None:
        for record_id in record_ids:
            for event in self._events.get(record_id, ()):
                event.ended = ended
                event.set()

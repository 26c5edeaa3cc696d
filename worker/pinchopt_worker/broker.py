"""Celery as the carrier of job ids, and of nothing else: the store holds all state."""

import logging
import ssl
from collections.abc import Iterable
from urllib.parse import parse_qsl, urlencode, urlsplit

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from pinchopt_worker.store.connection import TIMEOUT_S, Message

TASK_NAME = "pinchopt.run_job"
LANES = ("retries", "jobs", "studies")
"""In the order in which workers drain them, so that no study delays a single job."""

logger = logging.getLogger(__name__)


def queue_name(lane: str) -> str:
    """Name the Celery queue of a lane, which is also its list in Redis."""
    return f"pinchopt:queue:{lane}"


def create_celery(redis_url: str) -> Celery:
    """Configure Celery for a worker or a publisher."""
    url = _broker_url(redis_url)
    app = Celery("pinchopt", set_as_current=False)
    app.conf.update(
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl={"ssl_cert_reqs": ssl.CERT_REQUIRED} if url.startswith("rediss:") and "?" not in url else None,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_queues={name: {"exchange": name, "routing_key": name} for name in map(queue_name, LANES)},
        task_default_queue=queue_name("jobs"),
        # A worker takes a message only when one of its processes is free.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # Remote control stays on, as a worker without it stops consuming after an outage.
        control_exchange="pinchopt",
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_proc_alive_timeout=60,
        broker_transport_options={
            "queue_order_strategy": "priority",
            # The sweep recovers lost messages. Without Celery's own ledger of them, a job costs
            # two synced writes fewer and no visibility timeout delivers a long job again.
            "ack_emulation": False,
            "socket_keepalive": True,
        },
    )
    return app


class Publisher:
    """Sends job ids to the workers. It gives up quickly, as the sweep sends again whatever did not arrive."""

    def __init__(self, redis_url: str) -> None:
        self._app = create_celery(redis_url)
        self._app.conf.task_publish_retry = False
        self._app.conf.broker_transport_options |= {
            "socket_timeout": TIMEOUT_S,
            "socket_connect_timeout": TIMEOUT_S,
            "max_retries": 0,
        }

    def publish(self, messages: Iterable[Message]) -> None:
        """Send messages until one fails."""
        for job_id, lane in messages:
            try:
                self._app.send_task(TASK_NAME, args=(job_id,), queue=queue_name(lane), ignore_result=True)
            except (KombuError, RedisError, OSError) as error:
                logger.warning("publishing left to the sweep", extra={"job_id": job_id, "cause": str(error)})
                return

    def close(self) -> None:
        """Drop the connection to the broker."""
        self._app.pool.force_close_all(close_pool=False)


def _broker_url(redis_url: str) -> str:
    """Spell a Redis URL as Kombu does, which differs for Unix sockets."""
    parts = urlsplit(redis_url)
    if parts.scheme != "unix":
        return redis_url
    query = urlencode([("virtual_host" if name == "db" else name, value) for name, value in parse_qsl(parts.query)])
    return f"redis+socket://{parts.netloc}{parts.path}" + (f"?{query}" if query else "")

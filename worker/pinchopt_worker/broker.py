"""Celery as the carrier of job ids, and of nothing else: the store holds all state.

The store's scripts publish (`send` in store/lua/common.lua), and share the names of the task and the lanes.
"""

import ssl
from urllib.parse import parse_qsl, urlencode, urlsplit

from celery import Celery

TASK_NAME = "pinchopt.run_job"
LANES = ("retries", "jobs", "studies")
"""In the order in which workers drain them, so that no study delays a single job."""


def queue_name(lane: str) -> str:
    """Name the Celery queue of a lane, which is also its list in Redis."""
    return f"pinchopt:queue:{lane}"


def create_celery(redis_url: str) -> Celery:
    """Configure Celery for a worker."""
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


def _broker_url(redis_url: str) -> str:
    """Spell a Redis URL as Kombu does, which differs for Unix sockets."""
    parts = urlsplit(redis_url)
    if parts.scheme != "unix":
        return redis_url
    query = urlencode([("virtual_host" if name == "db" else name, value) for name, value in parse_qsl(parts.query)])
    return f"redis+socket://{parts.netloc}{parts.path}" + (f"?{query}" if query else "")

"""The Python client rides out a full queue, a lost Redis and dropped connections."""

import logging
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import pinchopt
from api_tests.harness import Stack, free_port
from api_tests.harness.scenarios import tiny
from pinchopt_service.client import Client, JobCancelledError, ServiceError, UnauthorizedError, UnavailableError

KEY = "a-key-for-this-test"


@contextmanager
def on_first_retry(remedy):
    """Apply a remedy once the client has met the trouble, and yield the pauses that it then takes."""
    pauses = []

    class Remedy(logging.Handler):
        def emit(self, record):
            pauses.append(record.args[-1])
            if len(pauses) == 1:
                remedy()

    logger, handler = logging.getLogger("pinchopt_service.client"), Remedy()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield pauses
    finally:
        logger.removeHandler(handler)


@contextmanager
def listening(answer):
    """A loopback server that passes each request to `answer`, which returns a status and body, or None to hang up."""

    class Handler(BaseHTTPRequestHandler):
        def handle_any(self):
            reply = answer(self, self.rfile.read(int(self.headers.get("content-length", 0))))
            if reply is not None:
                self.send_response_only(reply[0])
                self.end_headers()
                self.wfile.write(reply[1])

        do_GET = do_POST = handle_any  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_a_key_a_full_queue_and_a_lost_redis(tmp_path, cli, monkeypatch):
    with (
        Stack(tmp_path, workers=(), max_queued_jobs=1, api_keys=KEY) as stack,
        Client(stack.url, api_key=KEY) as patient,
        Client(stack.url, api_key=KEY, retry_s=0) as hasty,
        Client(stack.url, api_key="another-key") as stranger,
    ):
        with pytest.raises(UnauthorizedError):
            stranger.submit(tiny())
        assert cli("validate", tiny(), "--url", stack.url).code == 4
        monkeypatch.setenv("PINCHOPT_API_KEY", KEY)
        assert cli("validate", tiny(), "--url", stack.url).code == 0

        first = patient.submit(tiny())
        with pytest.raises(UnavailableError) as full:
            hasty.submit(tiny())
        assert (full.value.status, full.value.code) == (429, "queue_full")
        with on_first_retry(lambda: hasty.cancel(first.id)) as pauses:
            second = patient.submit(tiny())
        assert pauses[0] >= 1, "Retry-After is longer than the client's own first pause"
        with pytest.raises(JobCancelledError):
            patient.wait(first.id)

        stack.redis_server.kill()
        with pytest.raises(UnavailableError) as away:
            hasty.job(second.id)
        assert (away.value.status, away.value.code) == (503, "store_unavailable")
        with on_first_retry(stack.start_redis):
            assert patient.job(second.id).status == "queued"


def test_a_lost_reply_never_makes_a_second_job(service):
    requests, job_ids = [], set()

    def lose_every_other_reply(request, body):
        headers = {name: value for name, value in request.headers.items() if name.lower() != "host"}
        reply = service.http.request(request.command, request.path, content=body, headers=headers)
        requests.append(request.command)
        job_ids.add(reply.json()["id"])
        return None if len(requests) % 2 else (reply.status_code, reply.content)

    with listening(lose_every_other_reply) as url, Client(url) as client:
        result = client.solve(tiny())
    assert requests[:4] == ["POST", "POST", "GET", "GET"]
    assert len(job_ids) == 1
    assert result.deployment == pinchopt.solve(tiny()).deployment


def test_a_newer_service_may_add_fields(service):
    def add_fields(request, body):
        validation = service.http.post(request.path, content=body).content
        return 200, validation.replace(b'"y_m"', b'"added":1,"y_m"')

    with listening(add_fields) as url, Client(url) as client:
        assert client.validate(tiny()) == pinchopt.validate(tiny())


def test_it_gives_up_on_a_service_that_stays_away():
    with Client(f"http://127.0.0.1:{free_port()}", retry_s=0.3) as client, on_first_retry(lambda: None) as pauses:
        with pytest.raises(UnavailableError, match="Is the service running"):
            client.solve(tiny())
        assert pauses


@pytest.mark.parametrize("status", [200, 404, 500])
def test_another_kind_of_server_is_named_as_such(status):
    with listening(lambda *_: (status, b"<html></html>")) as url, Client(url) as client:
        with pytest.raises(ServiceError, match="Check the URL") as caught:
            client.solve(tiny())
        assert caught.value.status == status

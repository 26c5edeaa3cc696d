"""Messages that are lost, repeated or hostile, an API that dies, and cancels that race."""

import base64
import json
import pickle
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from api_tests.harness import is_alive, tiny, wait_until
from pinchopt_worker.broker import TASK_NAME, create_celery, queue_name


def test_a_killed_api_loses_nothing_and_leaves_no_helper_behind(stack, gate):
    submission = {"json": gate.scenario(), "headers": {"Idempotency-Key": str(gate.scenario()["name"])}}
    job_id = stack.http.post("/v1/jobs", **submission).json()["id"]
    stack.http.post("/v1/evaluations", json={})
    helpers, child = stack.api.descendants(), stack.solver_process(job_id)
    assert helpers
    stack.api.popen.kill()
    wait_until(lambda: not any(map(is_alive, helpers)))

    # With no API alive, the worker's own sweep recovers the job.
    child.kill()
    stack.solver_process(job_id, attempt=2)
    gate.open()
    stack.start_api()
    assert stack.http.post("/v1/jobs", **submission).json()["id"] == job_id
    assert stack.ended(job_id)["status"] == "succeeded"


def test_sigterm_answers_waiting_long_polls_and_stops_the_api(stack, gate):
    with ThreadPoolExecutor(1) as thread:
        long_poll = thread.submit(stack.http.post, "/v1/jobs?wait_s=60", json=gate.scenario())
        wait_until(lambda: stack.get("/v1/jobs", status="running")["jobs"])
        assert stack.api.terminate() == 0
        assert (long_poll.result().status_code, long_poll.result().json()["status"]) == (202, "running")


def test_a_crash_just_after_recording_leaves_no_job_unpublished(stack):
    submission = {"json": tiny(), "headers": {"Idempotency-Key": "sent to a doomed API"}}
    ended_before = len(stack.workers[0].events("job ended"))
    stack.api.kill()
    stack.start_api(command=[sys.executable, "-m", "api_tests.harness.doomed_api"])
    with pytest.raises(httpx.TransportError):
        stack.http.post("/v1/jobs", **submission)
    assert stack.api.popen.wait(60) == -signal.SIGKILL
    wait_until(lambda: len(stack.workers[0].events("job ended")) > ended_before)

    stack.start_api()
    job = stack.http.post("/v1/jobs", **submission).json()
    assert stack.workers[0].events("job started", job_id=job["id"])
    assert stack.ended(job["id"])["status"] == "succeeded"


def test_a_job_whose_message_vanishes_is_sent_again(stack, gate):
    for _ in range(2):
        stack.running(stack.submit(gate.scenario()))
    retries = 'pinchopt_job_retries_total{reason="message_lost"}'
    before, job_id = stack.metrics()[retries], stack.submit(tiny())
    stack.redis.delete(queue_name("jobs"))
    gate.open()
    assert stack.ended(job_id)["status"] == "succeeded"
    assert stack.metrics()[retries] > before


def test_a_message_lost_from_a_queue_that_never_empties_is_sent_again_ahead_of_it(stack, gate):
    blockers = [stack.running(stack.submit(gate.scenario()))["id"] for _ in range(2)]
    lost = stack.submit(tiny())
    assert stack.redis.rpop(queue_name("jobs"))
    behind = [stack.submit(gate.scenario()) for _ in range(3)]

    stack.post(f"/v1/jobs/{blockers[0]}/cancel")
    wait_until(lambda: stack.redis.llen(queue_name("retries")) or stack.get(f"/v1/jobs/{lost}")["status"] != "queued")
    stack.post(f"/v1/jobs/{blockers[1]}/cancel")
    assert stack.ended(lost)["status"] == "succeeded"
    assert stack.get(f"/v1/jobs/{behind[-1]}")["status"] == "queued"


def test_a_long_backlog_is_not_mistaken_for_lost_messages(stack, gate):
    for _ in range(2):
        stack.running(stack.submit(gate.scenario()))
    for _ in range(5):
        stack.submit(tiny())
    time.sleep(3)
    assert [stack.redis.llen(queue_name(lane)) for lane in ("jobs", "retries")] == [5, 0]


def test_duplicate_delivery_runs_a_job_once(stack, gate):
    job_id = stack.submit(gate.scenario())
    with create_celery(stack.redis_url) as celery:
        for _ in range(5):
            celery.send_task(TASK_NAME, args=[job_id])
        assert stack.solve(tiny())["status"] == "succeeded"
        gate.open()
        job = stack.ended(job_id)
        for stale in (job_id, "unknown"):
            celery.send_task(TASK_NAME, args=[stale])
    assert stack.solve(tiny())["status"] == "succeeded"
    assert (job["status"], job["attempts"]) == ("succeeded", 1)
    assert stack.get(f"/v1/jobs/{job_id}") == job
    assert len(stack.workers[0].events("job started", job_id=job_id)) == 1


def test_a_worker_refuses_a_pickled_message(stack):
    message = {
        "body": base64.b64encode(pickle.dumps((("any",), {}, {}))).decode(),
        "content-type": "application/x-python-serialize",
        "content-encoding": "binary",
        "headers": {"task": TASK_NAME, "id": "pickled"},
        "properties": {
            "body_encoding": "base64",
            "delivery_tag": "pickled",
            "delivery_info": {"exchange": "", "routing_key": queue_name("jobs")},
        },
    }
    stack.redis.lpush(queue_name("jobs"), json.dumps(message))
    wait_until(lambda: "Refusing to deserialize" in stack.workers[0].output())
    assert stack.solve(tiny())["status"] == "succeeded"


def test_a_cancel_that_races_with_completion_has_one_final_answer(stack):
    def race(delay_s):
        job_id = stack.submit(tiny())
        time.sleep(delay_s)
        return stack.post(f"/v1/jobs/{job_id}/cancel"), stack.ended(job_id)

    with ThreadPoolExecutor(2) as threads:
        races = list(threads.map(race, [0.001 * step for step in range(60)]))
    for at_cancel, final in races:
        assert final["status"] in ("succeeded", "cancelled")
        assert final["status"] == "cancelled" or at_cancel == final
        assert (final["result"] is not None) == (final["attempts"] == 1)
        assert stack.post(f"/v1/jobs/{final['id']}/cancel") == final


def test_a_cancel_that_the_solver_never_saw_still_keeps_the_result(stack, gate):
    job_id = stack.running(stack.submit(gate.scenario("deaf")))["id"]
    stack.post(f"/v1/jobs/{job_id}/cancel")
    gate.open()
    job = stack.ended(job_id)
    assert job["status"] == "cancelled"
    assert job["result"]["performance"]["sum_rate_bps"] > 0

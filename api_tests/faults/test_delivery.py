"""Messages that are lost, repeated or hostile, an API that dies, and cancels that race."""

import base64
import json
import pickle
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest

from api_tests.harness import is_alive, tiny, wait_until
from pinchopt_worker.broker import TASK_NAME, Publisher, queue_name
from pinchopt_worker.store.connection import Message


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


@pytest.mark.parametrize("collection", ["jobs", "studies"])
def test_a_crash_between_recording_and_publishing_loses_nothing(stack, collection):
    body = tiny() if collection == "jobs" else {"scenario": tiny(), "vary": {"max_transmit_dbm": list(range(10))}}
    stack.api.kill()
    stack.start_api(command=[sys.executable, "-m", "api_tests.harness.doomed_api"])
    with pytest.raises(httpx.TransportError):
        stack.http.post(f"/v1/{collection}?wait_s=60", json=body, headers={"Idempotency-Key": f"doomed {collection}"})
    assert stack.api.popen.wait(60) == -9

    stack.start_api()
    reply = stack.http.post(f"/v1/{collection}", json=body, headers={"Idempotency-Key": f"doomed {collection}"})
    record = stack.ended(reply.json()["id"], collection)
    assert record["status"] == "succeeded"
    assert stack.metrics()['pinchopt_job_retries_total{reason="message_lost"}'] >= 1


def test_a_message_lost_from_a_queue_that_never_empties_is_sent_again_ahead_of_it(stack, gate):
    blockers = [stack.running(stack.submit(gate.scenario()))["id"] for _ in range(2)]
    lost = stack.submit(tiny())
    wait_until(lambda: stack.redis.rpop(queue_name("jobs")))
    behind = [stack.submit(gate.scenario()) for _ in range(3)]
    wait_until(lambda: stack.redis.llen(queue_name("jobs")) == 3)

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
    with closing(Publisher(stack.redis_url)) as publisher:
        publisher.publish([Message(job_id, "jobs")] * 5)
        assert stack.solve(tiny())["status"] == "succeeded"
        gate.open()
        job = stack.ended(job_id)
        publisher.publish([Message(job_id, "jobs"), Message("unknown", "jobs")] * 3)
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

"""Workers that die, pause or stop, and solvers that misbehave."""

import signal
import time

import pytest

from api_tests.harness import SCRIPTED_WORKER, Stack, is_alive, tiny, wait_until

LAPSED = 'pinchopt_job_retries_total{reason="lease_lapsed"}'


def test_by_default_the_job_of_a_killed_pool_child_runs_again_within_20_s(tmp_path, gate):
    with Stack(tmp_path, worker_command=SCRIPTED_WORKER) as stack:
        job_id = stack.submit(gate.scenario())
        stack.solver_process(job_id).kill()
        killed_at = time.monotonic()
        stack.running(job_id, attempt=2)
        assert time.monotonic() - killed_at < 20
        gate.open()
        job = stack.ended(job_id)
        assert (job["status"], job["attempts"]) == ("succeeded", 2)
        assert stack.metrics()[LAPSED] == 1


def test_a_killed_worker_loses_neither_its_running_nor_the_queued_jobs(stack, gate):
    held = [stack.submit(gate.scenario()) for _ in range(2)]
    children = [stack.solver_process(job_id) for job_id in held]
    waiting = stack.submit(tiny())
    stack.workers[0].kill()
    wait_until(lambda: not any(map(is_alive, children)))
    wait_until(lambda: not stack.answers("/readyz"))
    gate.open()
    stack.start_worker(2)
    jobs = [stack.ended(job_id) for job_id in (*held, waiting)]
    assert [(job["status"], job["attempts"]) for job in jobs] == [("succeeded", 2), ("succeeded", 2), ("succeeded", 1)]


def test_a_paused_worker_that_wakes_without_its_lease_cannot_write(stack, gate):
    job_id = stack.submit(gate.scenario("deaf"))
    stale, paused = stack.solver_process(job_id), stack.workers[0]
    paused.signal_group(signal.SIGSTOP)
    stack.start_worker(2)
    successor = stack.solver_process(job_id, attempt=2)

    # The stale attempt now finishes first, while the job is running under another lease.
    successor.suspend()
    gate.open()
    paused.signal_group(signal.SIGCONT)
    wait_until(lambda: paused.events("outcome dropped: the lease is gone", job_id=job_id, attempt=1))
    successor.resume()

    job = stack.ended(job_id)
    assert job["status"] == "succeeded"
    solved_by = int(job["result"]["warnings"][0]["message"])
    assert solved_by == stack.solver_process(job_id, attempt=job["attempts"]).pid
    assert job["attempts"] > 2 or solved_by != stale.pid


def test_a_job_that_kills_its_process_fails_at_the_third_attempt_and_harms_no_other(stack, gate):
    bystander = stack.submit(gate.scenario())
    stack.running(bystander)
    killer = stack.submit(tiny(name="die"))
    others = [stack.submit(tiny()) for _ in range(5)]
    job = stack.ended(killer)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    gate.open()
    assert {(job["status"], job["attempts"]) for job in map(stack.ended, [bystander, *others])} == {("succeeded", 1)}


def test_a_solver_that_ignores_its_deadline_is_killed(stack):
    job_id = stack.submit(tiny(name="stall", solver={"time_limit_s": 0.5}))
    child = stack.solver_process(job_id)
    job = stack.ended(job_id)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "deadline_exceeded")
    wait_until(lambda: not is_alive(child))
    assert stack.solve(tiny())["status"] == "succeeded"


def test_a_solver_that_ignores_a_cancel_is_killed(stack):
    job_id = stack.submit(tiny(name="stall", solver={"time_limit_s": 3000}))
    child = stack.solver_process(job_id)
    stack.post(f"/v1/jobs/{job_id}/cancel")
    job = stack.ended(job_id)
    assert (job["status"], job["result"], job["error"]) == ("cancelled", None, None)
    wait_until(lambda: not is_alive(child))


def test_a_solver_that_never_releases_the_gil_is_killed_too(stack):
    job_id = stack.submit(tiny(name="seize", solver={"time_limit_s": 0.5}))
    child = stack.solver_process(job_id)
    wait_until(lambda: stack.get(f"/v1/jobs/{job_id}")["status"] == "running")
    stack.post(f"/v1/jobs/{job_id}/cancel")
    assert stack.ended(job_id)["status"] == "cancelled"
    wait_until(lambda: not is_alive(child))
    assert stack.solve(tiny())["status"] == "succeeded"


def test_a_bug_in_the_solver_fails_the_job_once_and_goes_to_the_log(stack):
    job = stack.solve(tiny(name="raise"))
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "internal_error")
    assert "a detail" not in job["error"]["message"]
    assert "a detail" in stack.workers[0].events("solver crashed", job_id=job["id"])[0]["traceback"]


@pytest.mark.parametrize("whole_group", [False, True])
def test_sigterm_hands_back_running_jobs(stack, gate, whole_group):
    job_ids = [stack.submit(gate.scenario()), stack.submit(gate.scenario("deaf"))]
    children = [stack.solver_process(job_id) for job_id in job_ids]
    lapsed_before, worker = stack.metrics()[LAPSED], stack.workers[0]
    if whole_group:
        worker.signal_group(signal.SIGTERM)
    else:
        worker.popen.terminate()
    assert worker.popen.wait(60) == 0
    assert not any(map(is_alive, children))
    assert [stack.get(f"/v1/jobs/{job_id}")["status"] for job_id in job_ids] == ["queued", "queued"]
    assert stack.metrics()[LAPSED] == lapsed_before

    gate.open()
    stack.start_worker(2)
    for job in map(stack.ended, job_ids):
        assert (job["status"], job["result"]["report"]["stop_reason"]) == ("succeeded", "converged")

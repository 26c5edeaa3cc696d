"""Size limits, full queues, and work that must not starve other requests."""

import resource
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
import pytest

from api_tests.harness import Stack, faults_of, heavy_evaluation, problem_of, tiny, wait_until
from pinchopt_service.api.examples import SMALL_ROOM

MIB = 2**20
GUIDE = tiny()["waveguides"][0]


def largest_scenario():
    """At the default limit in every size."""
    return {
        "users": [{"x_m": 3.9 * user, "y_m": 1 + user % 31 * 10.0} for user in range(256)],
        "waveguides": [{"y_m": 10.0 * guide, "z_m": 5, "x_max_m": 999.99, "pa_count": 256} for guide in range(32)],
        "protocol": "STT",
        "grid": {"coarse_step_m": 0.01, "fine_step_m": 1e-7, "fine_range_m": 0.0099999},
        "solver": {"time_limit_s": 5},
    }


@pytest.fixture(scope="module")
def frugal(tmp_path_factory):
    """A service with tight limits, and no worker to empty its queue."""
    limits = {"max_queued_jobs": 2, "max_queued_study_jobs": 5, "max_users": 2, "max_body_bytes": 20_000}
    pool = {"evaluation_processes": 1, "max_waiting_evaluations": 1}
    with Stack(tmp_path_factory.mktemp("frugal"), workers=(), **limits, **pool) as stack:
        yield stack


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"waveguides": [GUIDE] * 33}, "/waveguides"),
        ({"waveguides": [GUIDE | {"pa_count": 257}]}, "/waveguides/0/pa_count"),
        ({"users": [{"x_m": 0, "y_m": 0}] * 257}, "/users"),
        ({"protocol": "STT", "grid": {"coarse_step_m": 1e-4}}, "/grid/coarse_step_m"),
        ({"protocol": "STT", "grid": {"fine_step_m": 2e-6}}, "/grid/fine_step_m"),
        ({"waveguides": [GUIDE | {"base_x_m": [index / 2e4 for index in range(100_001)]}]}, "/waveguides/0/base_x_m"),
        ({"solver": {"time_limit_s": 3601}}, "/solver/time_limit_s"),
    ],
)
def test_one_over_each_default_limit_is_refused_by_name(service, changes, pointer):
    assert "PINCHOPT_MAX_" in faults_of(service.http.post("/v1/jobs", json=tiny(**changes)))[pointer]


def test_deep_nesting_is_refused(service):
    assert "nested" in faults_of(service.http.post("/v1/jobs", content=b"[" * 33 + b"]" * 33))[""]


def test_a_body_may_be_8_mib_and_no_more_chunked_or_not(service):
    body = service.http.build_request("POST", "/", json=tiny()).content.ljust(8 * MIB)
    assert service.http.post("/v1/validations", content=iter([body[:10], body[10:]])).status_code == 200
    for too_large in (body + b" ", iter([body, b" "])):
        assert problem_of(service.http.post("/v1/validations", content=too_large)) == (413, "body_too_large")


def test_an_announced_excess_is_refused_before_it_is_sent(service):
    address = urlsplit(service.url)
    with socket.create_connection((address.hostname, address.port), timeout=60) as connection:
        connection.sendall(b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999999\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_limits_come_from_the_environment(frugal):
    assert "/users" in faults_of(frugal.http.post("/v1/validations", json=tiny(users=tiny()["users"] * 2)))
    assert problem_of(frugal.http.post("/v1/jobs", content=b" " * 20_001)) == (413, "body_too_large")


def test_without_a_worker_the_service_is_alive_but_not_ready(frugal):
    assert frugal.get("/healthz")["status"] == "ok"
    assert problem_of(frugal.http.get("/readyz")) == (503, "no_workers")


def test_a_full_queue_is_a_429_and_studies_have_a_queue_of_their_own(frugal):
    def study(size):
        return frugal.http.post("/v1/studies", json={"scenario": tiny(), "vary": {"max_transmit_dbm": [20] * size}})

    assert "/vary" in faults_of(study(6))
    assert study(4).status_code == 202
    assert problem_of(study(2)) == (429, "queue_full")

    keyed = {"json": tiny(), "headers": {"Idempotency-Key": "first"}}
    first = frugal.http.post("/v1/jobs", **keyed).json()["id"]
    frugal.submit(tiny())
    assert problem_of(frugal.http.post("/v1/jobs", json=tiny())) == (429, "queue_full")
    assert frugal.http.post("/v1/jobs", **keyed).json()["id"] == first

    metrics = frugal.metrics()
    assert [metrics[f'pinchopt_queue_depth{{queue="{queue}"}}'] for queue in ("jobs", "studies")] == [2, 4]
    assert metrics['pinchopt_oldest_queued_age_seconds{queue="jobs"}'] > 0
    frugal.post(f"/v1/jobs/{first}/cancel")
    assert frugal.http.post("/v1/jobs", json=tiny()).status_code == 202


def test_evaluations_stall_nothing_queue_within_bounds_and_survive_a_killed_process(frugal):
    frugal.http.post("/v1/evaluations", json={})
    (helper,) = [child for child in frugal.api.descendants() if "spawn_main" in " ".join(child.cmdline())]
    helper.suspend()  # To the API, this is an evaluation that takes for ever.
    with ThreadPoolExecutor(3) as threads:
        calls = [
            threads.submit(frugal.http.post, "/v1/evaluations", json=heavy_evaluation(draws=1000)) for _ in range(3)
        ]
        (refused,) = wait_until(lambda: [call for call in calls if call.done()])
        assert problem_of(refused.result()) == (429, "busy")
        assert frugal.answers("/healthz")
        assert frugal.answers("/v1/jobs")
        assert frugal.http.post("/v1/validations", json=SMALL_ROOM).status_code == 200
        helper.kill()
        assert sorted(call.result().status_code for call in calls) == [200, 200, 429]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_the_largest_accepted_job_runs_within_2_gib(tmp_path):
    with Stack(tmp_path) as stack:
        for process in (psutil.Process(stack.workers[0].pid), *stack.workers[0].descendants()):
            process.rlimit(resource.RLIMIT_AS, (2048 * MIB, 2048 * MIB))
        job = stack.solve(largest_scenario())
    assert (job["status"], job["attempts"]) == ("succeeded", 1), job["error"]
    assert [len(guide["antennas"]) for guide in job["result"]["deployment"]["waveguides"]] == [256] * 32
    assert job["result"]["performance"]["sum_rate_bps"] > 0

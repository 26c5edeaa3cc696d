"""Health, metrics and logs."""

import json
import re

from prometheus_client.parser import text_string_to_metric_families

import pinchopt
from api_tests.harness import REPOSITORY, tiny, wait_until
from pinchopt.limits import Limits
from pinchopt_service.api.problems import KINDS
from pinchopt_service.api.settings import ApiSettings


def test_a_started_service_is_alive_and_ready(service):
    assert service.get("/healthz") == {"status": "ok", "version": pinchopt.__version__}
    assert service.get("/readyz")["status"] == "ready"


def test_metrics_count_outcomes_and_solve_times(stack, gate):
    before = stack.metrics()
    stack.solve(tiny())
    stack.solve(tiny(name="raise"))
    held = stack.running(stack.submit(gate.scenario()))["id"]
    assert stack.metrics()["pinchopt_running_jobs"] == 1
    stack.post(f"/v1/jobs/{held}/cancel", wait_s=60)

    growth = {name: value - before[name] for name, value in stack.metrics().items()}
    for status in ("succeeded", "failed", "cancelled"):
        assert growth[f'pinchopt_jobs_finished_total{{status="{status}"}}'] == 1
    assert growth["pinchopt_jobs_submitted_total"] == growth["pinchopt_solve_seconds_count"] == 3
    assert growth["pinchopt_solve_seconds_sum"] > 0
    families = {family.name: family.type for family in text_string_to_metric_families(stack.http.get("/metrics").text)}
    assert families["pinchopt_solve_seconds"] == "histogram"


def test_logs_are_json_lines_that_follow_a_job_by_its_id(stack):
    job_id, worker = stack.solve(tiny())["id"], stack.workers[0]
    wait_until(lambda: stack.api.events("request", job_id=job_id, method="POST", status=202))
    assert worker.events("job started", job_id=job_id, attempt=1)
    wait_until(lambda: worker.events("job ended", job_id=job_id, status="succeeded"))
    for line in stack.api.output().splitlines():
        assert json.loads(line).keys() >= {"time", "level", "logger", "pid", "message"}


def test_the_manual_lists_every_metric_setting_and_error_code(service):
    manual = "".join((REPOSITORY / "docs" / page).read_text() for page in ("api.md", "operations.md"))
    metrics = {re.sub(r"(_bucket|_count|_sum)?(\{.*)?$", "", sample) for sample in service.metrics()}
    settings = {f"PINCHOPT_{name.upper()}" for name in ApiSettings.model_fields.keys() - Limits.model_fields.keys()}
    assert [name for name in (*metrics, *settings, *KINDS) if f"`{name}`" not in manual] == []

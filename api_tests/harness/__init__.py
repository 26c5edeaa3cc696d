"""Real processes on loopback for the tests and benchmarks of the service."""

from api_tests.harness.deployments import Served, Service, Stack
from api_tests.harness.processes import REPOSITORY, Process, free_port, wait_until

__all__ = ["REPOSITORY", "Process", "Served", "Service", "Stack", "free_port", "wait_until"]

import pytest

from api_tests.harness import Served


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """`pinchopt serve` with two worker processes and default settings. Tests share it, and must leave it healthy."""
    with Served(tmp_path_factory.mktemp("service")) as served:
        yield served

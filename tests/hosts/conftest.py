import os

import pytest


@pytest.fixture(autouse=True)
def only_on_a_host_that_was_offered():
    """These tests start and stop the host's services, so a bare `pytest` must not run them."""
    if not os.environ.get("ANTEVOLVE_TEST_USER"):
        pytest.skip("`make test-host` runs this")

"""`make test-kubernetes` runs on the cluster that KUBECONFIG names.

It needs `kubectl`, the right to create namespaces, and two images that the nodes can get: the
sandbox's and the orchestrator's, named by the variables below.
"""

import os

import pytest


def image_named_by(variable):
    return os.environ.get(variable) or pytest.skip(f"{variable} names no image")


@pytest.fixture(scope="session")
def sandbox_image():
    return image_named_by("ANTEVOLVE_TEST_KUBERNETES_IMAGE")


@pytest.fixture(scope="session")
def orchestrator_image():
    return image_named_by("ANTEVOLVE_TEST_ORCHESTRATOR_IMAGE")

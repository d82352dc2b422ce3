import os
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from textwrap import dedent
from zipfile import ZipFile, ZipInfo

import docker
import pytest

from orchestrator.sandbox import Limits, Sandbox, SandboxSettings
from orchestrator.sandbox.backends import BACKENDS
from tests.support.ordinary_user import never_fork, ordinary_users_backend
from tests.support.sandboxes import Mark

# Beside each backend as it comes, these ways of using one must keep the same promises.
VARIANTS = ("local-user", "local-unforked", "docker-reuse", "kubernetes-reuse")
MARKS = {
    "docker": pytest.mark.docker,
    "kubernetes": pytest.mark.kubernetes,
    "unforked": pytest.mark.slow,
    "reuse": pytest.mark.slow,
}


def pytest_generate_tests(metafunc):
    if "any_sandbox" in metafunc.fixturenames:
        ways = [
            pytest.param(way, marks=[MARKS[word] for word in way.split("-") if word in MARKS])
            for way in metafunc.config.getoption("way") or (*BACKENDS, *VARIANTS)
        ]
        metafunc.parametrize("any_sandbox", ways, indirect=True, scope="module")


@pytest.fixture(scope="session")
def engine():
    """A client of the Docker engine."""
    try:
        client = docker.from_env(timeout=60)
    except docker.errors.DockerException:
        give_up = pytest.fail if os.environ.get("ANTEVOLVE_REQUIRE_DOCKER") == "1" else pytest.skip
        give_up("no Docker engine answers")
    yield client
    client.close()


@pytest.fixture(scope="module")
def any_sandbox(request):
    """A sandbox on each backend in turn."""
    (name, _, variant), image, backend = request.param.partition("-"), None, None
    with ExitStack() as stack:
        if name == "docker":
            request.getfixturevalue("engine")
        elif name == "kubernetes":
            if not (image := os.environ.get("ANTEVOLVE_TEST_KUBERNETES_IMAGE")):
                pytest.skip("ANTEVOLVE_TEST_KUBERNETES_IMAGE names no image")
        elif sys.platform != "linux":
            pytest.skip("the local backend needs Linux")
        elif variant == "user":
            backend = stack.enter_context(ordinary_users_backend())
        reuse = 1000 if variant == "reuse" else 1
        settings = SandboxSettings(sandbox=name, image=image, warm=0, reuse=reuse)
        limits = Limits(timeout=120, memory="256M")
        sandbox = stack.enter_context(Sandbox(limits, settings, backend=backend))
        if variant == "unforked":
            never_fork(sandbox.backend)
        yield sandbox


@pytest.fixture
def limited(any_sandbox):
    return lambda **limits: any_sandbox.with_limits(replace(any_sandbox.limits, **limits))


@pytest.fixture
def run(limited):
    return lambda source, **limits: limited(**limits).run(dedent(source))


@pytest.fixture
def mark():
    return Mark()


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def own_package(tmp_path, monkeypatch, own_cache):
    """The name of a package that is in ANTEVOLVE_WHEELS, beside the wheels that were there."""
    folder = tmp_path / "wheels"
    folder.mkdir()
    for wheel in Path(os.environ.get("ANTEVOLVE_WHEELS", folder)).resolve().glob("*.whl"):
        (folder / wheel.name).symlink_to(wheel)
    contents = {
        "aphid.py": "LEGS = 6\ndef main(): print(LEGS)",
        "aphid-1.dist-info/entry_points.txt": "[console_scripts]\naphid = aphid:main\n",
        "aphid-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: aphid\nVersion: 1\n",
        "aphid-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "aphid-1.dist-info/RECORD": "",
    }
    with ZipFile(folder / "aphid-1-py3-none-any.whl", "w") as wheel:
        for name, text in contents.items():
            wheel.writestr(ZipInfo(name), text)
    monkeypatch.setenv("ANTEVOLVE_WHEELS", str(folder))
    return "aphid"

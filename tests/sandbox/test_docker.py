"""What is particular to Docker, against a real engine."""

import datetime
import io
import ipaddress
import json
import os
import select
import socket
import socketserver
import ssl
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from orchestrator.common.errors import InputError, SandboxError
from orchestrator.sandbox import Job, Limits, Sandbox, SandboxSettings, Status, outage, session
from orchestrator.sandbox.backends.docker import engine as docker_engine
from orchestrator.sandbox.backends.docker.image import build_image
from tests.support.sandboxes import containers_of, eventually

pytestmark = [pytest.mark.docker, pytest.mark.usefixtures("engine")]


def in_docker(**settings):
    return Sandbox(Limits(timeout=120), SandboxSettings("docker", warm=0, **settings))


@pytest.fixture(scope="module")
def image(engine):
    with in_docker() as sandbox:
        return sandbox.backend.image


@pytest.fixture
def derive(engine, image):
    """Makes an image that differs from ours by one Dockerfile line."""
    name = f"antevolve-test:{uuid.uuid4().hex}"

    def build(line):
        dockerfile = io.BytesIO(f"FROM {image}\nUSER 0\n{line}".encode())
        engine.images.build(fileobj=dockerfile, tag=name, rm=True, network_mode="none")
        return name

    yield build
    engine.images.remove(name, force=True)


@pytest.fixture
def no_registry():
    """The name of an image on a port of ours that refuses every connection."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}/python:slim"


def test_auto_takes_docker_when_an_engine_answers():
    with Sandbox(settings=SandboxSettings(warm=0)) as sandbox:
        assert sandbox.run("").backend == "docker"


def test_the_engine_is_told_of_every_limit_and_of_no_proxy(engine, tmp_path, monkeypatch):
    proxies = {"proxies": {"default": {"httpProxy": "http://user:secret@127.0.0.1:1"}}}
    (tmp_path / "config.json").write_text(json.dumps(proxies))
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))
    before = set(containers_of(engine, os.getpid()))
    with in_docker(runtime="runc") as sandbox, sandbox.session("") as session:
        session.run(Job(""))
        (container,) = set(containers_of(engine, os.getpid())) - before
        details = engine.api.inspect_container(container)
    host = details["HostConfig"]
    assert host["Memory"] == host["MemorySwap"] == sandbox.limits.memory_bytes
    assert (host["NetworkMode"], host["LogConfig"]["Type"]) == ("none", "none")
    assert (host["Runtime"], host["CapDrop"], details["Mounts"]) == ("runc", ["ALL"], [])
    assert "secret" not in json.dumps(details)


def test_a_missing_runtime_is_refused_even_by_auto():
    with pytest.raises(SandboxError, match=r"no runtime 'absent'.*runc"):
        Sandbox(settings=SandboxSettings(runtime="absent"))


def test_an_image_of_another_version_is_noticed(derive):
    stale = derive("RUN echo '__version__ = \"0.0\"' >/opt/antevolve/sandbox_image/__init__.py")
    with in_docker(image=stale) as sandbox:
        result = sandbox.run("")
    assert result.status is Status.SANDBOX_ERROR
    assert "does not match" in result.message


@pytest.mark.slow
def test_an_image_without_the_runner_is_not_the_programs_fault(derive):
    with in_docker(image=derive("RUN rm -r /opt/antevolve")) as sandbox:
        result = sandbox.run("")
    assert result.status is Status.SANDBOX_ERROR
    assert "No module named 'sandbox_image'" in result.message


@pytest.mark.slow
def test_an_image_with_a_volume_is_refused(derive):
    with pytest.raises(InputError, match="volumes"):
        in_docker(image=derive("VOLUME /data"))


def test_an_image_that_cannot_be_pulled_is_named(no_registry):
    with pytest.raises(SandboxError, match=f"no image {no_registry}"):
        in_docker(image=no_registry)


@pytest.mark.usefixtures("own_cache")
def test_auto_says_once_that_it_cannot_build_and_uses_local(antevolve, no_registry):
    env = {"ANTEVOLVE_BASE_IMAGE": no_registry}
    first, second = (antevolve("exec", "-", env=env) for _ in range(2))
    assert [json.loads(run.stdout)["backend"] for run in (first, second)] == ["local", "local"]
    assert "could not be built" in first.stderr
    assert second.stderr == ""
    insisting = antevolve("exec", "-", "--sandbox", "docker", env=env, expect=3)
    assert "building" in insisting.stderr
    assert "ANTEVOLVE_BASE_IMAGE" in json.loads(insisting.stdout)["message"]


@pytest.mark.slow
def test_build_image_gives_the_image_a_further_name(antevolve, engine, image):
    name = f"antevolve-test:{uuid.uuid4().hex}"
    assert antevolve("build-image", "--tag", name).stdout == f"{name}\n"
    assert engine.images.get(name) == engine.images.get(image)
    engine.images.remove(name)


@pytest.mark.slow
def test_a_users_package_is_built_into_an_image_of_its_own(request, image):
    if "ANTEVOLVE_WHEELS" not in os.environ:
        pytest.skip("ANTEVOLVE_WHEELS names no folder to add a wheel to")
    with in_docker(packages=(request.getfixturevalue("own_package"),)) as sandbox:
        assert sandbox.run("import aphid; print(aphid.LEGS)").stdout == "6\n"
        assert sandbox.backend.image != image


def test_another_machines_container_is_removed_only_once_long_stopped(engine, image):
    labels = {docker_engine.OWNER: "elsewhere-1"}
    stopped = engine.containers.create(image, labels=labels, network_mode="none")
    running = engine.containers.run(
        image, "sleep 600", labels=labels, network_mode="none", detach=True
    )
    in_docker().close()
    assert {stopped, running} <= set(engine.containers.list(all=True, ignore_removed=True))
    later = datetime.datetime.now(datetime.UTC) + datetime.timedelta(minutes=3)
    docker_engine.remove_orphans(engine.api, later.isoformat())
    left = engine.containers.list(all=True, ignore_removed=True)
    running.remove(force=True)
    assert (stopped in left, running in left) == (False, True)


class Relay(socketserver.ThreadingTCPServer):
    """The engine, on a loopback port whose connections can all be cut."""

    daemon_threads = True

    def __init__(self, engine_path, tls):
        super().__init__(("127.0.0.1", 0), None)
        self.engine_path, self.tls, self.cut = engine_path, tls, threading.Event()

    def finish_request(self, client, _):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as engine:
            engine.connect(self.engine_path)
            with self.tls.wrap_socket(client, server_side=True) if self.tls else client as client:
                other = {client: engine, engine: client}
                while not self.cut.is_set():
                    for ready in select.select(other, [], [], 0.05)[0]:
                        if not (data := ready.recv(1 << 16)):
                            return
                        other[ready].sendall(data)


def trust_each_other(folder):
    """Writes one certificate for both ends, as Docker names the files; returns the server's end."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), datetime.timedelta(days=1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = draft.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    )
    for file in ("ca.pem", "cert.pem"):
        (folder / file).write_bytes(certificate.public_bytes(pem))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    context.load_verify_locations(folder / "ca.pem")
    context.verify_mode = ssl.CERT_REQUIRED
    return context


@pytest.fixture(params=["tcp", "tls"])
def relay(request, tmp_path, monkeypatch):
    scheme, _, path = os.environ.get("DOCKER_HOST", "").partition("://")
    if scheme != "unix":
        pytest.skip("DOCKER_HOST names no Unix socket to relay")
    with Relay(path, trust_each_other(tmp_path) if request.param == "tls" else None) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.05], daemon=True).start()
        monkeypatch.setenv("DOCKER_HOST", f"tcp://127.0.0.1:{relay.server_address[1]}")
        if relay.tls:
            monkeypatch.setenv("DOCKER_TLS_VERIFY", "1")
            monkeypatch.setenv("DOCKER_CERT_PATH", str(tmp_path))
            for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):  # They would replace ca.pem.
                monkeypatch.delenv(name, raising=False)
        yield relay
        relay.shutdown()


@pytest.mark.slow
def test_losing_a_remote_engine_for_a_while_is_not_the_programs_fault(relay, engine, mark):
    before = set(containers_of(engine, os.getpid()))
    source = f"{mark.code}import time; time.sleep(2); print(input())"
    with in_docker() as sandbox, ThreadPoolExecutor() as threads:
        running = threads.submit(sandbox.run, source, stdin="x" * 500_000)
        assert eventually(mark.processes)
        relay.cut.set()
        assert eventually(lambda: not mark.processes())
        relay.cut.clear()
        assert (running.result().status, len(running.result().stdout)) == (Status.OK, 500_001)
    assert set(containers_of(engine, os.getpid())) <= before


@pytest.mark.parametrize("relay", ["tcp"], indirect=True)
def test_an_engine_that_is_away_is_waited_for_but_not_for_ever(relay, monkeypatch):
    monkeypatch.setattr(session, "_PAUSES_SECONDS", (0,))
    with ThreadPoolExecutor() as threads, in_docker() as sandbox:
        relay.cut.set()
        running = threads.submit(sandbox.run, "")
        assert not wait([running], timeout=2).done
        relay.cut.clear()
        assert running.result().status is Status.OK

        monkeypatch.setattr(outage, "PATIENCE_SECONDS", 1)
        relay.cut.set()
        assert sandbox.run("").status is Status.SANDBOX_ERROR
        relay.cut.clear()


@pytest.mark.parametrize("script", [None, "exit 1", "echo nonsense"])
@pytest.mark.parametrize("key", ["credsStore", "credHelpers"])
@pytest.mark.filterwarnings("ignore:docker-credential")
@pytest.mark.usefixtures("own_cache")
def test_a_broken_credential_helper_does_not_keep_a_build_or_a_pull_from_the_registry(
    tmp_path, monkeypatch, no_registry, key, script
):
    registry = no_registry.partition("/")[0]
    helpers = {"credsStore": "broken", "credHelpers": {registry: "broken"}}
    (tmp_path / "config.json").write_text(json.dumps({key: helpers[key]}))
    if script:
        (tmp_path / "docker-credential-broken").write_text(f"#!/bin/sh\n{script}")
        (tmp_path / "docker-credential-broken").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))
    monkeypatch.setenv("ANTEVOLVE_BASE_IMAGE", no_registry)
    monkeypatch.delenv("ANTEVOLVE_WHEELS", raising=False)
    for settings in ({}, {"image": no_registry}):
        with pytest.raises(SandboxError, match="connection refused"):
            in_docker(**settings)


def test_an_image_is_never_built_for_another_platform_than_was_asked(engine, image, monkeypatch):
    with socket.socket() as refusing:  # The base's registry, which has no other platform to give.
        refusing.bind(("127.0.0.1", 0))
        base = f"127.0.0.1:{refusing.getsockname()[1]}/base"
        engine.api.tag(image, base)
        monkeypatch.setenv("ANTEVOLVE_BASE_IMAGE", base)
        try:
            with pytest.raises(SandboxError, match="could not be built"):
                build_image(SandboxSettings(), None, "linux/s390x")
        finally:
            engine.api.remove_image(base)
    with pytest.raises(InputError, match="like linux/amd64"):
        build_image(SandboxSettings(), None, "arm")

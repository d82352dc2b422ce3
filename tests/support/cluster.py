"""Talks to the cluster that KUBECONFIG names, and stands between it and an orchestrator."""

import json
import re
import shutil
import socket
import subprocess
from contextlib import suppress
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

from orchestrator.sandbox.backends.kubernetes.pod_spec import DEFAULT_IMAGE

ROOT = Path(__file__).parents[2]


def kubectl(*arguments, stdin=""):
    done = subprocess.run(
        ["kubectl", *map(str, arguments)], input=stdin, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def objects(kinds, namespace):
    return json.loads(kubectl("get", kinds, "-n", namespace, "-o", "json"))["items"]


def names(kinds, namespace):
    return {each["metadata"]["name"] for each in objects(kinds, namespace)}


def copy_manifests(folder, namespace, sandbox_image):
    """k8s/, in namespaces of its own: a real deployment may be on the same cluster."""
    shutil.copytree(ROOT / "k8s", folder)
    named = r'(namespace: |namespace = "|kind: Namespace\nmetadata:\n  name: )antevolve'
    for file in filter(Path.is_file, folder.rglob("*")):
        text = re.sub(named, rf"\g<1>{namespace}", file.read_text())
        file.write_text(text.replace(DEFAULT_IMAGE, sandbox_image))


class Relay:
    """A way to the API server, on loopback, whose connections can be cut or silenced."""

    def __init__(self, kubeconfig):
        config = json.loads(kubectl("config", "view", "--minify", "--flatten", "-o", "json"))
        cluster = config["clusters"][0]["cluster"]
        server = urlsplit(cluster["server"])
        self._server = (server.hostname, server.port or 443)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets, self._silenced = [], set()
        cluster.setdefault("tls-server-name", server.hostname)
        cluster["server"] = f"https://127.0.0.1:{self._listener.getsockname()[1]}{server.path}"
        kubeconfig.touch(mode=0o600)
        kubeconfig.write_text(json.dumps(config))
        Thread(target=self._accept, daemon=True).start()

    def cut(self):
        for end in list(self._sockets):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def silence(self):
        self._silenced.update(self._sockets)

    def close(self):
        self._sockets.append(self._listener)
        self.cut()
        for end in self._sockets:
            end.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._listener.accept()[0], socket.create_connection(self._server)
                self._sockets += ends
                for direction in (ends, ends[::-1]):
                    Thread(target=self._copy, args=direction, daemon=True).start()

    def _copy(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                if source not in self._silenced:
                    target.sendall(data)
            if source not in self._silenced:
                target.shutdown(socket.SHUT_WR)

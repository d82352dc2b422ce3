"""The cluster's API, as plain JSON: the client's typed models take seconds to import."""

import json
import os
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import quote

import websocket
from kubernetes import config
from kubernetes.client import ApiClient, Configuration
from kubernetes.client.exceptions import ApiException
from kubernetes.stream import ws_client
from urllib3.exceptions import HTTPError

from orchestrator.common.errors import SandboxError

Json = dict[str, Any]

_REQUEST_SECONDS = 10
_CONNECTIONS = 64
_OWN_NAMESPACE = Path("/var/run/secrets/kubernetes.io/serviceaccount/namespace")


class ApiError(SandboxError):
    """A request failed. `status` is its HTTP status, or 0 where no answer came."""

    def __init__(self, status: int, body: bytes | str) -> None:
        text = body.decode(errors="replace") if isinstance(body, bytes) else body
        try:
            document = json.loads(text)
            self.reason, message = document["reason"], document["message"]
        except (ValueError, LookupError, TypeError):
            self.reason, message = "", text[:500]
        self.status = status
        verb = f"answered {status}" if status else "cannot be reached"
        super().__init__(f"the Kubernetes API {verb}: {message}")

    @property
    def may_pass(self) -> bool:
        """Say whether the same request could succeed later."""
        spent_quota = "exceeded quota" in str(self) or "status unknown for quota" in str(self)
        return spent_quota or self.status in (0, 409, 429) or self.status >= 500


class Api:
    """Reaches one namespace of the cluster that KUBECONFIG names, or else that this runs in."""

    def __init__(self, namespace: str | None) -> None:
        self._configuration = Configuration()
        default_namespace = _load(self._configuration)
        self._configuration.retries = False  # Callers decide what is worth another try.
        self._configuration.connection_pool_maxsize = _CONNECTIONS
        self._client = ApiClient(self._configuration)
        self.namespace = namespace or default_namespace
        within = f"namespaces/{quote(self.namespace, safe='')}"
        self.pods = f"/api/v1/{within}/pods"
        self.quotas = f"/api/v1/{within}/resourcequotas"
        self.jobs = f"/apis/batch/v1/{within}/jobs"

    def request(self, method: str, path: str, body: Json | None = None, **query: str) -> Json:
        """Send one request, and return its answer. Raises `ApiError`."""
        url, headers = self._address(path, query)
        kind = "merge-patch+json" if method == "PATCH" else "json"
        headers["Content-Type"] = f"application/{kind}"
        try:
            response = self._client.call_api(
                method, url, headers, body, _request_timeout=_REQUEST_SECONDS
            )
            content = response.read()
            if response.status >= 300:
                raise ApiError(response.status, content)
            return dict(json.loads(content))
        except (ApiException, HTTPError, OSError, ValueError) as error:
            raise ApiError(0, str(error)) from None

    def attach(self, pod: str, container: str) -> websocket.WebSocket:
        """Open a socket onto a container's three streams. Raises `ApiError`."""
        query = {"container": container, "stdin": "true", "stdout": "true", "stderr": "true"}
        url, headers = self._address(f"{self.pods}/{pod}/attach", query)
        # The client's own `stream` connects with no time-out, keeps all that it ever reads,
        # and is not safe from several threads.
        try:
            return websocket.create_connection(
                ws_client.get_websocket_url(url),
                timeout=_REQUEST_SECONDS,
                header=headers,
                subprotocols=["v4.channel.k8s.io"],
                sslopt=self._tls_options(),
                redirect_limit=0,
                **ws_client.websocket_proxycare({}, self._configuration, url, headers),
            )
        except websocket.WebSocketBadStatusException as error:
            raise ApiError(error.status_code, error.resp_body or "cannot attach") from None
        except (websocket.WebSocketException, OSError) as error:
            raise ApiError(0, str(error)) from None

    def close(self) -> None:
        self._client.close()

    def _address(self, path: str, query: dict[str, str]) -> tuple[str, dict[str, str]]:
        """Return the URL, and headers with a token that is refreshed when due."""
        _, url, headers, _, _ = self._client.param_serialize(
            "GET", path, query_params=list(query.items()), auth_settings=["BearerToken"]
        )
        return url, headers

    def _tls_options(self) -> dict[str, object]:
        given = self._configuration
        options = {
            "cert_reqs": ssl.CERT_REQUIRED if given.verify_ssl else ssl.CERT_NONE,
            "ca_certs": given.ssl_ca_cert,
            "certfile": given.cert_file,
            "keyfile": given.key_file,
            "server_hostname": given.tls_server_name,
        }
        return {name: value for name, value in options.items() if value is not None}


def _load(configuration: Configuration) -> str:
    """Fill in the address and the credentials, as kubectl would. Returns the default namespace."""
    files = os.environ.get("KUBECONFIG") or os.path.expanduser("~/.kube/config")
    has_file = any(map(os.path.exists, files.split(os.pathsep)))
    if not has_file and not _OWN_NAMESPACE.exists():
        raise SandboxError(f"no Kubernetes cluster is named: {files} is missing; set KUBECONFIG")
    try:
        if not has_file:
            config.load_incluster_config(configuration)
            return _OWN_NAMESPACE.read_text().strip()
        config.load_kube_config(files, client_configuration=configuration)
        _, current = config.list_kube_config_contexts(files)
        return str(current["context"].get("namespace") or "default")
    except Exception as error:  # The loader lets out whatever a malformed file makes it meet.
        source = files if has_file else "this pod's service account"
        # YAML's errors quote the line at fault, which may hold a credential.
        cause = getattr(error, "problem", None) or error
        raise SandboxError(f"cannot reach a Kubernetes cluster with {source}: {cause}") from None

"""The table of backends. `--help` reads it, so it imports none of them."""

from typing import NamedTuple


class Registration(NamedTuple):
    opener: str
    """`module:name`, below this package, of what makes the `Backend` from `SandboxSettings`."""
    keys: tuple[str, ...] = ()
    """The settings that it honours and some other backend does not."""


BACKENDS = {
    "local": Registration("local.backend:LocalBackend"),
    "docker": Registration("docker.backend:DockerBackend", ("image", "runtime")),
    "kubernetes": Registration(
        "kubernetes:KubernetesBackend",
        (
            "image",
            "runtime",
            "namespace",
            "node_selector",
            "tolerations",
            "cpu_request",
            "user_ids",
        ),
    ),
}
BACKEND_CHOICES = ("auto", *BACKENDS)


def keys_foreign_to(backend_name: str) -> tuple[str, ...]:
    """Name the settings that belong only to other backends. `auto` has none of its own."""
    own = BACKENDS[backend_name].keys if backend_name in BACKENDS else ()
    keys = dict.fromkeys(key for backend in BACKENDS.values() for key in backend.keys)
    return tuple(key for key in keys if key not in own)

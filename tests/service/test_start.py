"""What keeps the service from starting."""

import socket

import pytest

from orchestrator import InputError
from orchestrator.service.http.server import serve


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"host": "0.0.0.0"}, "set ANTEVOLVE_API_TOKEN"),
        ({"host": "::"}, "set ANTEVOLVE_API_TOKEN"),
        ({"port": 70_000}, "port must be"),
        ({"max_body": "big"}, "not a size"),
        ({"max_qeue": 1}, "did you mean 'max_queue'"),
        ({"token": "secret"}, "unknown setting 'token'"),
    ],
)
def test_unsafe_or_wrong_settings_are_refused_before_anything_is_written(
    tmp_path, monkeypatch, values, cause
):
    monkeypatch.setenv("ANTEVOLVE_API_TOKEN", " ")
    with pytest.raises(InputError, match=cause):
        serve({"state": tmp_path / "state", "port": 0, **values})
    assert not (tmp_path / "state").exists()


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}: Address already in use"):
            serve({"state": tmp_path, "port": port})

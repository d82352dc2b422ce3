"""The file of clients, and the command that adds to it."""

from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256

import pytest

from orchestrator import InputError
from orchestrator.service.clients import Clients, add_client

ALICE = f'[alice]\ntoken_sha256 = "{sha256(b"secret").hexdigest()}"\n'


@pytest.fixture
def file(tmp_path):
    (tmp_path / "clients.toml").write_text(ALICE)
    return tmp_path / "clients.toml"


def test_the_command_prints_a_token_and_keeps_only_its_hash(antevolve, file):
    flags = ("--clients", file, "--sandboxes", 2, "--max-total-cost", 0.5, "--operator")
    token = antevolve("add-client", "b.ob@lab", *flags).stdout.strip()
    clients = Clients(file=file)
    bob = clients.with_token(token)
    assert (bob.name, bob.lane.ceiling, bob.settings.max_total_cost) == ("b.ob@lab", 2, 0.5)
    assert bob.may_see("alice")
    assert not clients.with_token("secret").may_see(bob.name)
    assert token not in file.read_text()
    assert clients.with_token(sha256(b"secret").hexdigest()) is None


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("alice", {}, "has a client alice"),
        ("operator", {}, "is kept for"),
        ('x"]\n[y', {}, "a name has"),
        ("bob", {"sandboxes": 0}, "sandboxes must be at least 1"),
    ],
)
def test_a_refused_client_changes_nothing(file, name, values, cause):
    with pytest.raises(InputError, match=cause):
        add_client(file, name, values)
    assert file.read_text() == ALICE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[bob", "not valid TOML"),
        ('bob = "secret"', "must be a table"),
        ('[bob]\ntoken = "secret"', "unknown setting 'token'"),
        ('[bob]\ntoken_sha256 = "secret"', "SHA-256 in hex"),
        (f"{ALICE}max_total_cots = 1", "did you mean 'max_total_cost'"),
        (f"{ALICE}max_total_cost = nan", "max_total_cost"),
        (f'{ALICE}operator = "no"', "valid boolean"),
        (ALICE + ALICE.replace("alice", "bob"), "the same token as alice"),
        (None, "cannot read"),
    ],
)
def test_a_broken_file_stops_a_start_and_leaves_a_live_service_as_it_was(file, text, cause):
    clients = Clients(file=file)
    file.unlink() if text is None else file.write_text(text)
    with pytest.raises(InputError, match=cause) as raised:
        Clients(file=file)
    assert "secret" not in str(raised.value)
    assert clients.with_token("secret").name == "alice"
    assert clients.file_problem == str(raised.value)

    file.write_text(ALICE)
    assert (clients.with_token("secret").name, clients.file_problem) == ("alice", "")


def test_an_empty_file_lets_nobody_in(file):
    file.write_text("")
    clients = Clients(file=file)
    assert clients.need_tokens
    assert clients.with_token("") is None


def test_clients_that_are_added_at_once_are_all_kept(file):
    names = [f"client{number}" for number in range(8)]
    with ThreadPoolExecutor(len(names)) as threads:
        tokens = list(threads.map(lambda name: add_client(file, name, {}), names))
    clients = Clients(file=file)
    assert [clients.with_token(token).name for token in tokens] == names


def test_adding_a_client_keeps_the_files_permissions(file):
    file.chmod(0o640)
    add_client(file, "bob", {})
    assert file.stat().st_mode & 0o777 == 0o640

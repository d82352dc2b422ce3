"""Which of this machine's files go into a sandbox, and where fetched ones may land."""

from pathlib import Path

import pytest

from orchestrator.common.errors import InputError
from orchestrator.sandbox.host_files import gather, save


@pytest.fixture
def project(tmp_path, monkeypatch):
    for name in ("calc/ops.py", "calc/sub/ops.py", "calc/.git/x", "other/ops.py", "ops.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    (tmp_path / "calc/link").symlink_to(tmp_path / "ops.py")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["calc/ops.py"], {"calc/ops.py": "calc/ops.py", "ops.py": "calc/ops.py"}),
        (["calc"], {"calc/ops.py": "calc/ops.py", "calc/sub/ops.py": "calc/sub/ops.py"}),
        (["calc/ops.py", "ops.py"], {"calc/ops.py": "calc/ops.py", "ops.py": "ops.py"}),
        (
            ["calc/ops.py", "other/ops.py"],
            {"calc/ops.py": "calc/ops.py", "other/ops.py": "other/ops.py"},
        ),
        (["calc/../other/ops.py"], {"ops.py": "other/ops.py"}),
        (["{project}/other"], {"other/ops.py": "other/ops.py"}),
    ],
)
def test_files_keep_their_paths_and_a_named_one_its_bare_name(project, given, expected):
    files = gather([Path(path.format(project=project)) for path in given], 1000)
    assert {name: content.decode() for name, content in files.items()} == expected


def test_two_files_for_one_place_and_too_many_bytes_are_refused(project):
    with pytest.raises(InputError, match="same name"):
        gather([project / "calc/ops.py", project / "ops.py"], 1000)
    with pytest.raises(InputError, match="scratch"):
        gather([Path("calc")], 20)


@pytest.mark.parametrize("name", ["folder/new", "file"])
def test_no_file_is_written_through_a_link(project, name):
    (project / "out").mkdir()
    (project / "out/folder").symlink_to(project / "other")
    (project / "out/file").symlink_to(project / "other/new")
    with pytest.raises(InputError, match="link"):
        save({"fine": b"", name: b""}, Path("out"))
    assert not (project / "other/new").exists()
    assert not (project / "out/fine").exists()

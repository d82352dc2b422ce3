import re
from pathlib import Path

import pytest

from orchestrator.cli.flags import ALL_GROUPS
from orchestrator.common.config import gather
from orchestrator.common.errors import InputError
from orchestrator.common.settings import declared
from orchestrator.runs.settings import RUN_GROUPS, RunSettings
from orchestrator.sandbox import SandboxSettings
from tests.support import settings_page


def test_the_defaults_are_the_papers():
    expected = {
        "flows": 10,
        "islands": 10,
        "island_programs": 200,
        "shortlist": 10,
        "timeout": 1200,
    }
    expected |= {"wildcard_rate": 0.01, "crossover_rate": 0.5, "crossover_parents": 3}
    assert RunSettings.of({}).pinned().flat().items() >= expected.items()


def test_flags_override_the_file_which_overrides_the_preset(tmp_path):
    file = tmp_path / "run.toml"
    file.write_text('preset = "paper"\nrepair = true\nmax-cost = 5\nseed = 1\ndata = "paper"')
    settings = RunSettings.of(gather(file, {"seed": 2, "max_cost": None}))
    assert (settings.search.seed, settings.stop.max_cost, settings.task.data) == (2, 5, ("paper",))
    assert (settings.search.repair, settings.search.early_exit) == (True, False)


def test_stored_settings_come_back_equal_and_free_of_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.csv").touch()
    settings = RunSettings.of({"data": ["net.csv", "quick"], "memory": "1G"}).pinned()
    assert settings.task.data == (str(tmp_path / "net.csv"), "quick")
    assert RunSettings.of(settings.flat()) == settings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("program = 5", "did you mean 'programs'"),
        ("[sandboxing]\ntimeout = 5", "top-level keys"),
        ('programs = "many"', "programs = 'many'"),
        ("programs = true", "programs = True"),
        ("programs = 0", "at least 1"),
        ("timeout = nan", "timeout must be"),
        ("max_cost = -1", "max_cost must be"),
        ('memory = "lots"', "not a size"),
        ('selection = "best"', "'top', 'random' or 'initial'"),
        ('preset = "fast"', "preset = .fast.: input should be .paper."),
        ('task = "."\ndata = "paper"', "cannot go with task"),
        ("seed = = 1", "line 1"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, cause):
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        RunSettings.of(gather(tmp_path / "run.toml", {}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "run.toml").write_bytes("# é\r\nseed = 3\r\n".encode(encoding))
    assert gather(tmp_path / "run.toml", {}) == {"seed": 3}


def test_no_two_settings_share_a_name_and_the_manual_lists_them_all():
    keys = [key for group in RUN_GROUPS for key in declared(group)]
    assert len(keys) == len(set(keys))
    manual = settings_page.PAGE.read_text()
    assert set(re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE)) >= set(declared(*ALL_GROUPS))
    assert manual == settings_page.rewritten(manual), "run `make settings-page`"


def test_a_sets_name_means_the_set_and_only_a_path_means_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("quick").mkdir()
    pinned = RunSettings.of({"data": ["quick", "./quick", Path("quick")]}).pinned()
    assert pinned.task.data == ("quick", *[str(tmp_path / "quick")] * 2)


def test_a_change_of_backend_drops_the_keys_of_the_old_one():
    stored = RunSettings.of({"sandbox": "kubernetes", "image": "mine", "namespace": "n"}).flat()
    assert RunSettings.resumed(stored, {"sandbox": "local"}).sandbox == SandboxSettings("local")
    assert RunSettings.resumed(stored, {"sandbox": "docker"}).sandbox.image == "mine"

"""AntEvolve's own code, its cache and a run's folder are invisible, however it was installed."""

import json
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import orchestrator
import sandbox_image

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="only the local backend mounts anything"),
]
SEARCH = """
import importlib.util, os
import aphid
print(importlib.util.find_spec("orchestrator"))
for folder, subfolders, names in os.walk("/opt"):
    subfolders[:] = [] if folder.count("/") > 5 else subfolders
    for name in {"labels.csv", "protocols.py"} & set(names):
        print(folder, name) if name == "labels.csv" or "linkpred" in folder else None
"""


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    """The site-packages of a virtual environment, with AntEvolve where `pip install .` puts it."""
    venv = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (packages,) = venv.glob("lib/*/site-packages")
    for package in (orchestrator, sandbox_image):
        shutil.copytree(Path(package.__file__).parent, packages / package.__name__)
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    (packages / "aphid.py").touch()
    return packages


def installed(packages, *arguments, stdin=""):
    command = [packages.parents[2] / "bin/python", "-m", "orchestrator", *arguments]
    command += ["--sandbox", "local"]
    cwd = packages.parents[2]
    return subprocess.run(command, input=stdin, capture_output=True, text=True, cwd=cwd)


@pytest.mark.parametrize("variable", ["ANTEVOLVE_CACHE", "XDG_CACHE_HOME"])
def test_neither_the_package_nor_a_cache_beside_it_is_found(packages, monkeypatch, variable):
    cache = packages / "cache" / "antevolve"
    cache.mkdir(parents=True, exist_ok=True)
    (cache / "labels.csv").touch()
    monkeypatch.setenv(variable, str(cache if variable == "ANTEVOLVE_CACHE" else cache.parent))
    result = installed(packages, "exec", "-", stdin=SEARCH)
    assert json.loads(result.stdout)["stdout"] == "None\n", result


@pytest.mark.parametrize("command", [("evolve", "--llm", "offline", "--out"), ("serve", "--state")])
def test_a_run_folder_that_programs_could_read_is_refused(packages, command):
    result = installed(packages, *command, packages / "run")
    assert (result.returncode, "programs can read" in result.stderr) == (2, True), result
    assert not (packages / "run").exists()

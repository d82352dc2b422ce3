"""Whole runs against llama.cpp's server, whose small model cannot write code. They must say so."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.tasks import write_folder

LIBRARIES = os.environ.get("ANTEVOLVE_TEST_LLAMA_CPP")
pytestmark = [
    pytest.mark.llama_cpp,
    pytest.mark.skipif(not LIBRARIES, reason="`make test-llama-cpp` runs these"),
]
TASK = {
    "initial.py": "def solve(problem):\n    return problem * 0.5\n",
    "instructions.md": "Return the square root of `problem`.",
    "cases.json": '[{"input": 81}]',
    "scorer.py": "def score(output, case):\n    return -abs(output - 9)\n",
}


@contextmanager
def llama_cpp(window):
    script = Path(__file__).parents[3] / "support" / "llama_server.py"
    with subprocess.Popen(
        [sys.executable, "-P", script, str(window)],
        env={"PYTHONPATH": os.path.abspath(LIBRARIES)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as server:
        address = next(line.strip() for line in server.stdout if line.startswith("http://"))
        assert address.startswith("http://127.0.0.1:")
        yield address


@pytest.fixture
def evolve(antevolve, tmp_path):
    """Returns what a run of ten flows printed, and its status."""

    def run(window, *flags, expect):
        write_folder(tmp_path / "task", TASK)
        environment = {"NO_PROXY": "127.0.0.1", "ANTEVOLVE_LOG_FORMAT": "text"}
        with llama_cpp(window) as address:
            model = ("--base-url", address, "--model", "any-name", *flags)
            start = ("evolve", "--task", "task", "--out", "run", "--sandbox", "local")
            result = antevolve(*start, *model, expect=expect, env=environment)
        print(result.stderr)
        return result.stderr, json.loads(antevolve("status", "run", "--json").stdout)

    return run


def test_a_window_too_short_for_any_prompt_is_named(evolve):
    printed, status = evolve(256, expect=3)
    assert "lists no model any-name" in printed
    assert re.search("prompts are too long .*context size.*--ctx-size", printed.splitlines()[-1])
    assert status["proposed"] <= 20


def test_replies_that_are_cut_off_are_named_though_ten_flows_share_the_slot(evolve):
    printed, status = evolve(2048, "--max-output-tokens", 3, "--request-timeout", 60, expect=3)
    assert re.search("are cut off .*--max-output-tokens", printed.splitlines()[-1])
    assert status["output_tokens"] == 3 * status["proposed"] > 0


def test_a_model_that_cannot_write_code_is_named(evolve):
    flags = ("--max-output-tokens", 100, "--max-failures", 3, "--flows", 1)
    printed, status = evolve(2048, *flags, expect=1)
    assert status["state"] == "failed"
    assert re.search(r"in a row were rejected, \d+ as \w+ \(.+\); .+", status["reason"])
    assert status["reason"] in printed.splitlines()[-1]

"""`antevolve mcp`, with the official client."""

import asyncio
import json
import sys
from base64 import b64decode

import pytest
from mcp import Client, StdioServerParameters

from tests.support.sandboxes import Mark, eventually

FLAGS = ("--sandbox", "local", "--timeout", "100")
SERVER = StdioServerParameters(command=sys.executable, args=["-m", "orchestrator", "mcp", *FLAGS])
FILES = """
import os
os.makedirs("out"), os.makedirs(".cache")
print(input(), open("given.txt").read())
open("out/table.csv", "w").write("é,1")
open("raw.bin", "wb").write(b"\\xff")
open("fake.png", "w").write("text")
open("long.txt", "w").write("x" * 99999)
open(".cache/x", "w")
"""


def converse(conversation, **options):
    async def connected():
        async with Client(SERVER, **options) as client:
            await conversation(client)

    asyncio.run(connected())


async def call(client, code, **arguments):
    return await client.call_tool("run_python", {"code": code, **arguments})


def test_the_tool_returns_output_and_files_and_names_each_failure():
    async def conversation(client):
        (tool,) = (await client.list_tools()).tools
        assert "100 s" in tool.description
        result = await call(client, FILES, stdin="a", files={"given.txt": "b"})
        summary, fake, table, raw = result.content
        summary = json.loads(summary.text)
        assert (result.is_error, summary["stdout"]) == (False, "a b\n")
        assert summary["files"] == ["fake.png", "out/table.csv", "raw.bin"]
        assert summary["files_too_large_or_many"] == ["long.txt"]
        assert (fake.resource.text, table.resource.text) == ("text", "é,1")
        assert b64decode(raw.resource.blob) == b"\xff"
        for code, arguments, cause in [
            ("1 / 0", {}, "ZeroDivisionError"),
            ("while True: pass", {"timeout": 0.2}, "more than 0.2 s"),
            ("", {"timeout": 101}, "at most 100"),
            ("", {"files": {"../x": ""}}, "relative path"),
        ]:
            result = await call(client, code, **arguments)
            assert (result.is_error, cause in result.content[0].text) == (True, True), result

    converse(conversation)


@pytest.mark.slow
def test_a_plot_comes_back_as_an_image_and_matplotlib_is_quiet():
    async def conversation(client):
        code = "import matplotlib.pyplot as plt; plt.plot([1, 2]); plt.savefig('plot.png')"
        summary, image = (await call(client, code)).content
        complaints = json.loads(summary.text)["stderr"].splitlines()
        assert [line for line in complaints if "building the font cache" not in line] == []
        assert (image.mime_type, b64decode(image.data)[1:4]) == ("image/png", b"PNG")

    converse(conversation, mode="legacy")


@pytest.mark.slow
def test_cancelling_a_call_kills_its_program():
    mark = Mark()

    async def conversation(client):
        waiting = asyncio.create_task(call(client, f"{mark.code}import time; time.sleep(99)"))
        assert await asyncio.to_thread(eventually, mark.processes)
        waiting.cancel()
        assert await asyncio.to_thread(eventually, lambda: not mark.processes())
        assert not (await call(client, "")).is_error

    converse(conversation)


def test_without_the_extra_the_install_command_is_named(antevolve, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['mcp'] = None")
    refusal = antevolve("mcp", env={"PYTHONPATH": str(tmp_path)}, expect=2).stderr
    assert "pip install 'mcp>=2.4'" in refusal

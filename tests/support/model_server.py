"""A stand-in for a model's server, on loopback, in Gemini's wire format and OpenAI's.

with ModelServer() as server:
    server.script(Say(fenced(PROGRAM)), Fail(429, delay=1), Drop())  # these first, in order
    server.otherwise = lambda call: Say(fenced(f"X = {call.number}"))  # and then this
    antevolve("evolve", *server.flags("gemini"), ..., env=server.env)
    assert "predict" in server.calls[0].prompt
"""

import json
import selectors
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

WIRES = ("gemini", "openai")
KEYS = {"gemini": "AIza-test-key-0123456789", "openai": "sk-test-key-9876543210"}
MODELS = {"gemini": "gemini-4-hydrogen", "openai": "qwen/qwen3-coder"}


def fenced(source):
    return f"Here is my idea.\n\n```python\n{source.rstrip()}\n```\n"


@dataclass
class Call:
    """One request to generate."""

    wire: str
    model: str
    path: str
    body: dict
    headers: dict
    number: int
    """From 0, in the order of arrival."""
    at: float = field(default_factory=time.monotonic)

    @property
    def prompt(self):
        if self.wire == "openai":
            return "\n\n".join(message["content"] for message in self.body["messages"])
        turns = [self.body.get("systemInstruction", {"parts": []}), *self.body["contents"]]
        return "\n\n".join(part["text"] for turn in turns for part in turn["parts"])


@dataclass
class Say:
    """A billed reply. `answer_tokens` leaves out `thinking_tokens`; `cost` is OpenRouter's."""

    text: str | None
    ending: str = "stop"
    """Or `length`, or `blocked`."""
    input_tokens: int = 1000
    cached_tokens: int = 0
    answer_tokens: int = 200
    thinking_tokens: int = 0
    cost: float | None = None
    seconds: float = 0.0

    def send(self, handler, wire):
        handler.server.closing.wait(self.seconds)
        handler.answer(200, self.body(wire))

    def body(self, wire):
        return self._gemini() if wire == "gemini" else self._openai()

    def _gemini(self):
        reasons = {"stop": "STOP", "length": "MAX_TOKENS", "blocked": "SAFETY"}
        candidate = {"finishReason": reasons[self.ending]}
        if self.text is not None:
            candidate["content"] = {"role": "model", "parts": [{"text": self.text}]}
        usage = {
            "promptTokenCount": self.input_tokens,
            "cachedContentTokenCount": self.cached_tokens,
            "candidatesTokenCount": self.answer_tokens,
            "thoughtsTokenCount": self.thinking_tokens,
            "totalTokenCount": self.input_tokens + self.answer_tokens + self.thinking_tokens,
        }
        return {"candidates": [candidate], "usageMetadata": {k: v for k, v in usage.items() if v}}

    def _openai(self):
        output = self.answer_tokens + self.thinking_tokens
        usage = {
            "prompt_tokens": self.input_tokens,
            "completion_tokens": output,
            "total_tokens": self.input_tokens + output,
            "prompt_tokens_details": {"cached_tokens": self.cached_tokens},
            "completion_tokens_details": {"reasoning_tokens": self.thinking_tokens},
        } | ({} if self.cost is None else {"cost": self.cost})
        choice = {
            "index": 0,
            "message": {"role": "assistant", "content": self.text},
            "finish_reason": "content_filter" if self.ending == "blocked" else self.ending,
        }
        return {"id": "1", "object": "chat.completion", "choices": [choice], "usage": usage}


@dataclass
class Fail:
    """An HTTP error, with its delay where each provider puts it."""

    status: int
    message: str = "it went wrong"
    delay: float | None = None
    seconds: float = 0.0

    def send(self, handler, wire):
        handler.server.closing.wait(self.seconds)
        error, headers = {"code": self.status, "message": self.message}, {}
        if self.delay is not None and wire == "gemini":
            kind = "type.googleapis.com/google.rpc.RetryInfo"
            error["details"] = [{"@type": kind, "retryDelay": f"{self.delay}s"}]
        elif self.delay is not None:
            headers["Retry-After"] = str(self.delay)
        handler.answer(self.status, {"error": error}, headers)


@dataclass
class Raw:
    """Exactly this body: bytes, or anything that JSON can hold."""

    body: object
    status: int = 200
    headers: dict = field(default_factory=dict)

    def send(self, handler, wire):
        handler.answer(self.status, self.body, self.headers)


class Drop:
    """Closes the connection without a word."""

    def send(self, handler, wire):
        handler.close_connection = True


class Hang:
    """Never answers."""

    def send(self, handler, wire):
        handler.server.closing.wait()
        handler.close_connection = True


class Trickle:
    """Sends blanks for ever, as a gateway does to keep a connection open."""

    def send(self, handler, wire):
        handler.send_response(200)
        handler.send_header("Connection", "close")
        handler.end_headers()
        while not handler.server.closing.wait(0.05):
            handler.wfile.write(b" ")


@dataclass
class Late:
    """Works for `seconds`, sending blanks, and gives up once it finds the client gone."""

    reply: Say
    seconds: float
    was_closed: bool = False

    def send(self, handler, wire):
        handler.send_response(200)
        handler.send_header("Connection", "close")
        handler.end_headers()
        end = time.monotonic() + self.seconds
        while time.monotonic() < end and not handler.server.closing.wait(0.01):
            if handler.is_abandoned():
                self.was_closed = True
                return
            with suppress(ConnectionError):
                handler.wfile.write(b" ")
        handler.wfile.write(json.dumps(self.reply.body(wire)).encode())


class ModelServer(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.calls = []
        self.otherwise = lambda call: Fail(400, "the test's script has run out")
        """Gives the action for each call once the script is used up."""
        self.models = list(MODELS.values())
        """Any other name gets a 404."""
        self.keys = dict(KEYS)
        """The key that each wire format demands; None for none."""
        self.routes = "/"
        """Any path that starts otherwise gets a 404."""
        self.on_look_up = None
        """An action that answers every GET in place of the list of models."""
        self.closing = threading.Event()
        self._script = deque()
        self._lock = threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def script(self, *actions):
        self._script.extend(actions)

    def url(self, wire):
        return f"http://127.0.0.1:{self.server_port}" + ("/v1" if wire == "openai" else "")

    def flags(self, wire):
        return ["--llm", wire, "--model", MODELS[wire], "--base-url", self.url(wire)]

    def settings(self, wire):
        return {"llm": wire, "model": (MODELS[wire],), "base_url": self.url(wire)}

    @property
    def env(self):
        keys = {"GEMINI_API_KEY": KEYS["gemini"], "OPENAI_API_KEY": KEYS["openai"]}
        return keys | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError):  # Tests kill their clients.
            super().handle_error(request, client_address)

    def next_action(self, wire, model, path, body, headers):
        with self._lock:
            call = Call(wire, model, path, body, headers, len(self.calls))
            self.calls.append(call)
            scripted = self._script.popleft() if self._script else None
        return scripted or self.otherwise(call)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        wire = "gemini" if "x-goog-api-key" in self.headers else "openai"
        name = unquote(urlsplit(self.path).path).partition("/models")[2].strip("/")
        models = self.server.models
        if not name and wire == "gemini":
            body = {"models": [{"name": f"models/{model}"} for model in models]}
        elif not name:
            body = {"object": "list", "data": [{"id": model} for model in models]}
        else:
            body = {"name": f"models/{name}"} if wire == "gemini" else {"id": name}
        (self.server.on_look_up or self._refusal(wire, name) or Raw(body)).send(self, wire)

    def do_POST(self):
        with suppress(json.JSONDecodeError):  # The client was killed while it wrote.
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            path = urlsplit(self.path).path
            if path.endswith(":generateContent"):
                wire, model = "gemini", path.rpartition("/")[2].removesuffix(":generateContent")
            else:
                wire, model = "openai", body["model"]
            headers = {name.lower(): value for name, value in self.headers.items()}
            refusal = self._refusal(wire, model)
            action = refusal or self.server.next_action(wire, model, self.path, body, headers)
            action.send(self, wire)

    def _refusal(self, wire, model):
        bearer = self.headers.get("Authorization", "").removeprefix("Bearer ")
        key = self.headers.get("x-goog-api-key", bearer)
        if self.server.keys[wire] not in (None, key):
            return Fail(400 if wire == "gemini" else 401, f"API key not valid: {key}")
        if not urlsplit(self.path).path.startswith(self.server.routes):
            return Fail(404, "no such route")
        if model and model not in self.server.models:
            return Fail(404, f"model {model} is not found")
        return None

    def answer(self, status, body, headers=None):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        standard = {"Content-Type": "application/json", "Content-Length": str(len(content))}
        for name, value in (standard | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def is_abandoned(self):
        """A client that waits for its answer sends nothing, so what can be read is its end."""
        with selectors.DefaultSelector() as selector:
            selector.register(self.connection, selectors.EVENT_READ)
            return bool(selector.select(0))

    def log_message(self, *_):
        pass

"""An explorer in a thread of this process, and a plain HTTP client for it."""

import json
import threading
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from urllib.parse import urlencode

import numpy as np
from inspection import until

from corpusdb import Corpus
from corpusdb.explorer.serving import open_server


@dataclass
class Answer:
    status: int
    headers: dict
    body: bytes

    @property
    def json(self):
        assert self.status == 200, self.body
        return json.loads(self.body)

    @property
    def error(self):
        assert 400 <= self.status < 500, self.body
        return json.loads(self.body)["error"]

    @property
    def unpacked(self):
        assert self.status == 200, self.body
        offset = 8 + int.from_bytes(self.body[:8], "little")
        facts = json.loads(self.body[8:offset])
        for name, dtype, size in facts["arrays"]:
            facts[name] = np.frombuffer(self.body, dtype, size, offset)
            offset += facts[name].nbytes
        return facts


@dataclass
class Visitor:
    port: int

    @property
    def address(self):
        return f"http://127.0.0.1:{self.port}/"

    def ask(self, method, path, body=None, headers=None, **query):
        if isinstance(body, dict):
            body, headers = (
                json.dumps(body),
                {"Content-Type": "application/json", **(headers or {})},
            )
        path = path if path.startswith("/") else f"/_api/{path}"
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(method, f"{path}?{urlencode(query, True)}", body, headers or {})
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())

    def get(self, path, headers=None, **query):
        return self.ask("GET", path, None, headers, **query)

    def upload(self, path, name=None):
        return self.ask("POST", "uploads", path.read_bytes(), name=name or path.name)

    def start(self, kind, subject, **typed):
        return self.ask("POST", "jobs", {"kind": kind, "subject": subject, "typed": typed})

    def make(self, kind, subject, **typed):
        """The last status of a job."""
        path = f"jobs/{self.start(kind, subject, **typed).json['id']}"
        return until(lambda: (s := self.get(path).json)["state"] != "running" and s)

    def source_id(self, name):
        return self.get("sources", containing=name).json["sources"][0]["id"]


@contextmanager
def exploring(path):
    with Corpus(path) as corpus, open_server(corpus, 0) as (server, listener):
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield Visitor(listener.getsockname()[1])
        finally:
            server.should_exit = True
            thread.join()

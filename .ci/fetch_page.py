"""Checks that the installed explorer serves a corpus and every file of the page."""

import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

static = Path(__file__).parents[1] / "corpusdb/explorer/static"
command = [sys.executable, "-m", "corpusdb", "explore", sys.argv[1], "--no-browser", "--port", "0"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        connection = HTTPConnection(urlsplit(server.stdout.readline().strip()).netloc, timeout=60)
        for file in static.rglob("*.*"):
            connection.request("GET", f"/{file.relative_to(static).as_posix()}")
            assert connection.getresponse().read() == file.read_bytes(), file
        connection.request("GET", "/_api/sieve?units=frames")
        assert connection.getresponse().status == 200
    finally:
        server.terminate()

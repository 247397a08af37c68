"""Time requests as a client sees them: from the first byte sent to the last byte read."""

import http.client
import json
import tempfile
import time
from contextlib import contextmanager
from itertools import count

from tests.service.postgres import throwaway_cluster


class TimedClient:
    """One kept-alive connection. httpx would add as much time as the service takes."""

    def __init__(self, server):
        self._connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)

    def seconds(self, method, path, document=None):
        body = None if document is None else json.dumps(document).encode()
        began = time.perf_counter()
        self._connection.request(method, path, body, {"Content-Type": "application/json"})
        response = self._connection.getresponse()
        content = response.read()
        seconds = time.perf_counter() - began
        assert response.status == 200, content
        return seconds

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._connection.close()


@contextmanager
def databases():
    """For each kind of database, a function that makes an empty one and gives its URL."""
    with tempfile.TemporaryDirectory() as folder, throwaway_cluster() as cluster:
        numbers = count()
        yield {
            "SQLite": lambda: f"sqlite:///{folder}/{next(numbers)}.db",
            "PostgreSQL": cluster.new_database,
        }

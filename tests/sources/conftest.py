import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from spclib.sources import download


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        replies = self.server.replies
        status, body, headers = replies.pop(0) if len(replies) > 1 else replies[0]
        self.send_response(status)
        for key, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Gives its `replies` in turn and repeats the last. Pauses are noted instead of waited for."""
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        http.url, http.asked, http.pauses = f"http://127.0.0.1:{http.server_port}", [], []
        http.cache = tmp_path / "cache"
        monkeypatch.setenv("SPCLIB_CACHE_DIR", str(http.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("SPCLIB_OFFLINE", raising=False)
        monkeypatch.delenv("SPCLIB_DATA_DIR", raising=False)
        monkeypatch.setattr(download, "sleep", http.pauses.append)
        # No test may reach the real addresses.
        monkeypatch.setattr(download, "REGISTRY", tmp_path / "registry.txt")
        monkeypatch.setattr("spclib.sources.services.ENERGINET_URL", f"{http.url}/dataset")
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield http
        http.shutdown()


@pytest.fixture(scope="session")
def real_profiles():
    folder = os.environ.get("SPCLIB_PROFILES_DIR")
    if not folder:
        pytest.skip("SPCLIB_PROFILES_DIR does not name a folder with the services' real files")
    return Path(folder)

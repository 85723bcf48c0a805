"""A team's MLflow server on loopback: the real one, started by `mlflow/serve`, behind a proxy that wants a login."""

import base64
import http.client
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import requests

from tests.processes import Running, free_port
from tests.support import ROOT


class TeamServer:
    def __init__(self, folder, user, password):
        self._folder, self._port = folder, free_port()
        self.direct_url = f"http://127.0.0.1:{self._port}"
        self._proxy = ThreadingHTTPServer(("127.0.0.1", 0), _Proxy)
        self._proxy.behind = self._port
        self._proxy.login = f"Basic {base64.b64encode(f'{user}:{password}'.encode()).decode()}"
        self.host = f"127.0.0.1:{self._proxy.server_port}"
        self.running = None

    def __enter__(self):
        threading.Thread(target=self._proxy.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        if self.running:
            self.running.kill_all()
        self._proxy.shutdown()
        self._proxy.server_close()

    def start(self):
        self._folder.mkdir(exist_ok=True)
        self.running = Running(
            *(ROOT / "mlflow" / "serve", "--port", self._port, "--workers", 1),
            cwd=self._folder,
            MLFLOW_BACKEND_STORE_URI=f"sqlite:///{self._folder}/server.db",
            MLFLOW_ARTIFACTS_DESTINATION=self._folder / "artifacts",
        )
        self.running.wait_until(self._answers, "the server's start")

    def _answers(self):
        with suppress(requests.RequestException):
            return requests.get(f"{self.direct_url}/health", timeout=5).ok
        return False


class _Proxy(BaseHTTPRequestHandler):
    def forward(self):
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        if self.headers["Authorization"] != self.server.login:
            self.send_error(401)
            return
        # While the server is down the connection is dropped without an answer.
        with suppress(OSError, http.client.HTTPException):
            behind = http.client.HTTPConnection("127.0.0.1", self.server.behind)
            behind.request(self.command, self.path, body, {"Content-Type": self.headers["Content-Type"] or ""})
            answer = behind.getresponse()
            content = answer.read()
            behind.close()
            self.send_response(answer.status)
            self.send_header("Content-Type", answer.headers["Content-Type"])
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = forward

    def log_message(self, *_):
        pass

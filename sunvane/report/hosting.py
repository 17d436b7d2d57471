"""Serves the fleet report on loopback, as a browser follows no link from the UI to a file."""

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


@contextmanager
def hosted(report: Path, host: str) -> Iterator[str]:
    """Serve this one file, and give its address, which cannot be guessed."""
    route = f"/{secrets.token_urlsafe(16)}/{report.name}"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path != route or not report.exists():
                self.send_error(HTTPStatus.NOT_FOUND, "There is no such report yet")
                return
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            self.wfile.write(report.read_bytes())

        def log_message(self, format: str, *args: object) -> None:
            pass

    with ThreadingHTTPServer((host, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{host}:{server.server_port}{route}"
        finally:
            server.shutdown()

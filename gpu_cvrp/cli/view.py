"""gpu-cvrp view"""

from __future__ import annotations

from typing import Any

import click

from ..errors import InputError, file_error
from .console import note, say
from .options import tiles_option

HOST = "127.0.0.1"


def _page(path: str, tiles: str | None) -> bytes:
    from ..formats.files import read_text
    from ..formats.pictures.tiles import with_tiles

    text = read_text(path)[0]
    if '<script id="plan" type="application/json">' not in text:
        raise file_error(
            path, None, "is not the page of a plan: write one with gpu-cvrp solve LIST -o plan.html"
        )
    return (with_tiles(text, tiles) if tiles else text).encode()


def open_server(path: str, tiles: str | None, port: int) -> tuple[Any, str]:
    """A server for this one page, and the page's address. That has a secret, so no other user or site can read it."""
    import secrets
    from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

    first, secret = _page(path, tiles), f"/{secrets.token_urlsafe(12)}"

    class OnePage(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path != secret:
                return self.send_error(404)
            try:
                body = _page(path, tiles)  # so that reloading shows a new plan
            except InputError:
                body = first
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("Referrer-Policy", "origin")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments: Any) -> None:
            """Requests are not logged."""

    try:
        server = ThreadingHTTPServer((HOST, port), OnePage)
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}") from None
    return server, f"http://{HOST}:{server.server_port}{secret}"


@click.command()
@click.argument("path", metavar="PAGE")
@tiles_option
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="[default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def view(path: str, tiles: str | None, port: int, no_browser: bool) -> None:
    """Show a plan's PAGE, such as plan.html, with a street map beneath.

    OpenStreetMap gives no tiles to a page that is opened as a file. So this serves the page, to this computer alone,
    until Ctrl-C.
    """
    import threading
    import webbrowser
    from contextlib import suppress

    server, address = open_server(path, tiles, port)
    with server, suppress(KeyboardInterrupt):
        say(address)
        note("Press Ctrl-C to stop.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()

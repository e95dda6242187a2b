"""`pce dashboard`."""

import signal
from contextlib import suppress
from pathlib import Path

import click

from pce_app.cli import options, output
from pce_app.cli.serve import token_option
from pce_app.controller.options import read_token


@click.command()
@click.option(
    "--address", default="127.0.0.1", show_default=True, help="Off loopback it needs a token."
)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0: a free one."
)
@token_option
@options.json_option
def dashboard(address: str, port: int, token_file: Path | None) -> None:
    """Serve the running lab's web page, until interrupted."""
    from pce_app.dashboard.server import Server  # loads NumPy

    server = Server(address, port, read_token(token_file))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        output.emit({"url": server.url}, lambda _: f"Open {server.url} (Ctrl-C stops it)")
        server.run()

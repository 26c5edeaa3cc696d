"""The `pinchopt` command."""

import typer

from pinchopt_service.cli import servers


def main() -> None:
    """Run the command that the process was started with."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    for command in (servers.serve, servers.api, servers.worker):
        app.command()(command)
    app(prog_name="pinchopt")

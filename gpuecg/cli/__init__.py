"""The `gpuecg` command. Nothing heavy is imported until a command runs."""

import gc
import sys
from collections.abc import Sequence
from copy import copy
from typing import Annotated, Any

import typer

from gpuecg.cli.bench import bench
from gpuecg.cli.demo import demo
from gpuecg.cli.doctor import doctor
from gpuecg.cli.episodes import episodes
from gpuecg.cli.export import export
from gpuecg.cli.forecast import forecast
from gpuecg.cli.mismatch import mismatch
from gpuecg.cli.motifs import motifs
from gpuecg.cli.patterns import patterns
from gpuecg.cli.predict import predict
from gpuecg.cli.remove import remove
from gpuecg.cli.report import report
from gpuecg.cli.score import score
from gpuecg.cli.view import view
from gpuecg.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _App(typer.Typer):
    def __call__(self, args: Sequence[str] | None = None, *rest: Any, **options: Any) -> Any:
        """Typer would build the options of every command, where only one is run."""
        first, one = list(sys.argv[1:] if args is None else args)[:1], copy(self)
        one.registered_commands = [
            command
            for command in self.registered_commands
            if command.callback and [command.callback.__name__] == first
        ] or self.registered_commands
        return typer.Typer.__call__(one, args, *rest, **options)


app = _App(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo)
app.command()(score)
app.command()(remove)
app.command()(mismatch)
app.command()(report)
app.command()(predict)
app.command()(view)
app.command()(export)
app.command()(episodes)
app.command()(motifs)
app.command()(patterns)
app.command()(forecast)
app.command()(bench)
app.command()(doctor)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"gpuecg {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Score databases of long-term ECG. Research software, not a medical device."""
    # Or the collector goes over every library's objects, again and again as they are imported.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def main() -> None:
    try:
        app(prog_name="gpuecg")
    finally:
        gc.freeze()  # or it would go over them once more, at the exit

"""What commands print. All of it goes to standard error."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from gpuecg.errors import GpuecgError
from gpuecg.log import log

if TYPE_CHECKING:
    from gpuecg.cohort.run import Run
    from gpuecg.pages.result import Report

_FAILURES_SHOWN = 10
_LOG_EVERY_S = 30


def say(message: str) -> None:
    """Print plainly: a file's name is neither markup nor a terminal's escape code."""
    shown = (c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in message)
    print("".join(shown), file=sys.stderr)


class _Say(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show what the library logs, and end a user's mistake without a traceback."""
    handler = _Say()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    except GpuecgError as error:
        say(f"error: {error}")
        raise typer.Exit(2) from error
    except KeyboardInterrupt as error:
        say("Interrupted. Finished work is kept: run the same command again to resume.")
        raise typer.Exit(130) from error
    finally:
        log.removeHandler(handler)


@contextmanager
def progress_bar(verb: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Work done and time left: a bar on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True)
    bar = Progress(verb, BarColumn(), "{task.description}", console=console)
    task = bar.add_task("")
    first: tuple[float, int] | None = None  # the clock starts after compiling, at the first result
    started, logged = False, time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal first, started, logged
        now, text = time.monotonic(), f"{done}/{total} {unit}"
        if not started:
            _announce(done, total, unit)
        elif first is None:
            first = now, done
        else:
            left_s = (now - first[0]) / (done - first[1]) * (total - done)
            text += f", {timedelta(seconds=round(left_s))} left"
        started = True
        if console.is_terminal:
            bar.update(task, completed=done, total=total, description=text)
            bar.start()
        elif done == total or now - logged > _LOG_EVERY_S:
            say(text)
            logged = now

    try:
        yield show
    finally:
        if console.is_terminal:
            bar.stop()


def _announce(done: int, total: int, unit: str) -> None:
    if done:
        say(f"{done} of {total} {unit} are already done.")
    if done < total:
        say("Starting. The first run after installation also compiles the kernels.")


def tell(report: "Report") -> None:
    for warning in report.warnings:
        say(f"warning: {warning}")
    for finding in report.findings:
        say(finding)
    say(f"Report: {report.path}")


def finish(run: "Run", shown_as: Path) -> None:
    """Say where the results are, and exit with 1 if any record failed."""
    failed = run.scores[run.scores["status"] == "failed"]
    for row in failed.head(_FAILURES_SHOWN).itertuples():
        say(f"failed: {row.reason}")
    if len(failed) > _FAILURES_SHOWN:
        say(f"... and {len(failed) - _FAILURES_SHOWN} more, each with its reason in the table.")
    scored = len(run.scores) - len(failed)
    say(f"{scored} scored, {len(failed)} failed. Results: {shown_as / 'scores.csv'}")
    if len(failed):
        raise typer.Exit(1)

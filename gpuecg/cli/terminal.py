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
from gpuecg.messages import log

if TYPE_CHECKING:
    from rich.progress import Progress

    from gpuecg.cohort.run import Run
    from gpuecg.pages.result import Report

_FAILURES_SHOWN = 10
_LOG_EVERY_S = 30


def say(message: str) -> None:
    """Print plainly: a file's name is neither markup nor a terminal's escape code."""
    shown = (c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in message)
    print("".join(shown), file=sys.stderr)


def _bar(verb: str) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    bar = Progress(verb, BarColumn(), "{task.description}", console=Console(stderr=True))
    bar.add_task("")
    return bar


class _Say(logging.Handler):
    """Progress is a bar on a terminal. In a log it is a line at its start and one at its end."""

    _bar: "Progress | None" = None

    def emit(self, record: logging.LogRecord) -> None:
        work, done, total = getattr(record, "progress", ("", 0, 0))
        if work and sys.stderr.isatty():
            self._draw(work, done, total)
        elif done in (0, total):
            say(record.getMessage())

    def _draw(self, work: str, done: int, total: int) -> None:
        self._bar = self._bar or _bar(work)
        text = f"{100 * done // total} %"
        self._bar.update(self._bar.task_ids[0], completed=done, total=total, description=text)
        self._bar.start()
        if done == total:
            self.close()

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None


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
        handler.close()
        log.removeHandler(handler)


@contextmanager
def progress_bar(verb: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Work done and time left: a bar on a terminal, and a line now and then in a log."""
    bar = _bar(verb) if sys.stderr.isatty() else None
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
        if bar:
            bar.update(bar.task_ids[0], completed=done, total=total, description=text)
            bar.start()
        elif done == total or now - logged > _LOG_EVERY_S:
            say(text)
            logged = now

    try:
        yield show
    finally:
        if bar:
            bar.stop()


def _announce(done: int, total: int, unit: str) -> None:
    if done:
        say(f"{done} of {total} {unit} are already done.")
    if done < total:
        say("Starting.")


def tell(report: "Report") -> None:
    for warning in report.warnings:
        say(f"warning: {warning}")
    for finding in report.findings:
        say(finding)
    say(f"Report: {report.path}")


def finish(run: "Run", shown_as: Path) -> None:
    """Say where the results are, and exit with 1 if any record failed."""
    failed = [entry for _, entry in sorted(run._entries.items()) if not entry.ok]
    for entry in failed[:_FAILURES_SHOWN]:
        say(f"failed: {entry.row['reason']}")
    if len(failed) > _FAILURES_SHOWN:
        say(f"... and {len(failed) - _FAILURES_SHOWN} more, each with its reason in the table.")
    scored = len(run._entries) - len(failed)
    say(f"{scored} scored, {len(failed)} failed. Results: {shown_as / 'scores.csv'}")
    if len(failed):
        raise typer.Exit(1)

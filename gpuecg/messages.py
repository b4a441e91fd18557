"""The one logger, and what messages share."""

import logging
from collections.abc import Sequence

_SHOWN = 5

# The command shows its messages. A program configures it as any other.
log = logging.getLogger("gpuecg")


def log_progress(work: str, done: int, total: int) -> None:
    """The command shows these as a bar."""
    log.info("%s: %d %%", work, 100 * done // total, extra={"progress": (work, done, total)})


def listing(items: Sequence[str], shown: int = _SHOWN) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(items) - shown} more" if len(items) > shown else ""
    return ", ".join(items[:shown]) + more

"""What messages share."""

from collections.abc import Sequence

_SHOWN = 5


def listing(items: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(items) - _SHOWN} more" if len(items) > _SHOWN else ""
    return ", ".join(items[:_SHOWN]) + more

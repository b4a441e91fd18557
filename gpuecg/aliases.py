"""Names for the plain types that pass between modules. `arrays.py` has those of arrays."""

import os
from collections.abc import Callable
from typing import Any

PathLike = str | os.PathLike[str]
Row = dict[str, Any]  # of a table, by column
Progress = Callable[[int, int], None]  # takes the work done, and the total

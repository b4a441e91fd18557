"""Release 0.2.0, from this repository's history, to be timed beside the present code."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).parents[2]
_COMMIT = "1cd4278"


@contextmanager
def released() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", _COMMIT], cwd=HERE, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"{HERE} lacks commit {_COMMIT}. Run this in a full clone.")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def run_in(checkout: Path, *arguments: object, **environment: str) -> str:
    """What Python prints, with that checkout's gpuecg. Paths must be absolute."""
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=checkout,
        env=inherited | environment | {"PYTHONPATH": str(checkout)},
        check=True,
        capture_output=True,
        text=True,
    ).stdout

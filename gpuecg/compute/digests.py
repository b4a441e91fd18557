"""Which source code a kernel is built from, so that a change to any of it is noticed."""

import re
import zlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (gpuecg[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def digest(file: str) -> str:
    """Of its source, and of all that it imports from gpuecg, however indirectly."""
    behind = {name for module in _imports(Path(file)) for name in modules_behind(module)}
    sources = map(_source, [Path(file), *(_modules()[name] for name in sorted(behind))])
    return f"{zlib.crc32(''.join(sources).encode()):08x}"


def modules_behind(module: str) -> set[str]:
    found, waiting = set(), {module}
    while waiting:
        found.add(name := waiting.pop())
        waiting |= _imports(_modules()[name]) - found
    return found


@cache
def _imports(file: Path) -> set[str]:
    named = set()
    for home, names in _IMPORT.findall(_source(file)):
        named |= {home, *(f"{home}.{name}" for name in re.findall(r"\w+", names))}
    return named & _modules().keys()


@cache
def _modules() -> dict[str, Path]:
    return {
        ".".join(file.relative_to(_ROOT).with_suffix("").parts).removesuffix(".__init__"): file
        for file in (_ROOT / "gpuecg").rglob("*.py")
    }


@cache
def _source(file: Path) -> str:
    return file.read_text(encoding="utf-8")

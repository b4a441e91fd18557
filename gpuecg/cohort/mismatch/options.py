"""The options that change what a mismatch matrix holds."""

from dataclasses import dataclass

from gpuecg.errors import GpuecgError, is_number


@dataclass(frozen=True)
class Options:
    """A stored run that lacks an option was made with its default."""

    drop_share: float = 0.0
    dynamics: bool = False
    upright: bool = False
    approximate: bool = False

    def __str__(self) -> str:
        flags = [f"--drop-share {self.drop_share}"] if self.drop_share else []
        flags += [f"--{name}" for name, value in vars(self).items() if value is True]
        return " ".join(flags) or "the default options"


def checked_options(drop_share: float, dynamics: bool, upright: bool, approximate: bool) -> Options:
    if not (is_number(drop_share) and 0 <= drop_share < 1):
        raise GpuecgError(f"The share to drop is {drop_share!r}. Give 0 or more, and under 1.")
    if dynamics and approximate:
        raise GpuecgError(
            "--approximate compares shapes only, so it cannot go with --dynamics. Leave out one "
            "of them. --drop-share makes --dynamics faster."
        )
    return Options(float(drop_share), bool(dynamics), bool(upright), bool(approximate))

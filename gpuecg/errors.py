"""Errors that a user can act on. Each message names the cause and the remedy."""


class GpuecgError(Exception):
    """Raised when a call or its input is unusable. The message names the cause and the remedy.

    Examples
    --------
    >>> import gpuecg
    >>> try:
    ...     gpuecg.Settings.preset("child")
    ... except gpuecg.GpuecgError as error:
    ...     print(error)
    There is no preset 'child'. Use adult or fetal.
    """


class RecordError(GpuecgError):
    """Raised when one recording cannot be scored. It is a kind of `GpuecgError`.

    `score_cohort` does not raise it: the record gets the status "failed", and the rest go on.

    Examples
    --------
    >>> import gpuecg
    >>> try:
    ...     gpuecg.score_record([0.0] * 15_000, fs=250)
    ... except gpuecg.RecordError:
    ...     print("A flat line has no beats.")
    A flat line has no beats.
    """

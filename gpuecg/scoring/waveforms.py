"""A recording's cleaned beats, as arrays."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpuecg.aliases import PathLike
from gpuecg.beats.alignment import find_shifts, resampled
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.beats.rhythm.sinus import read_rhythm
from gpuecg.errors import RecordError
from gpuecg.markers.md import in_a_pair, paired_beats
from gpuecg.scoring.opening import opened_input, select_hours
from gpuecg.settings import Selection, Settings, checked_settings


def extract_beats(
    path_or_array: PathLike | ArrayLike,
    *,
    fs: float | None = None,
    lead: str | int | None = None,
    annotator: str | None = None,
    beat_times_s: ArrayLike | None = None,
    start_h: float | str = 0,
    hours: float | None = None,
    aligned: bool = False,
    settings: Settings | None = None,
) -> pd.DataFrame:
    """Cut a recording into the cleaned beats that gpuecg compares.

    They are what `dtw_pairs` and `make_prototype` take. Each runs from 250 ms before its R wave to
    250 ms before the next, at 128 Hz, without baseline or noise, in units of the mean R wave.

    Parameters
    ----------
    path_or_array : path or array_like
        A recording, or an array of shape (samples,) or (samples, leads).
    fs : float, optional
        The sampling rate in Hz of an array, or of a text file that states none.
    lead : str or int, optional
        A lead's name, or its index from 0. By default the one that `score_record` takes.
    annotator : str, optional
        The extension of an annotation file, such as "atr", to take beat times and labels from.
    beat_times_s : array_like, optional
        The times of the R waves, in place of those that gpuecg would detect.
    start_h, hours : float, optional
        Skip `start_h` hours, and then read at most `hours`. `start_h` may be a time of day.
    aligned : bool
        Give only the normal beats between which morphologic distance is measured, each aligned to
        a fraction of a sample, as for `md_aligned`.
    settings : Settings, optional
        The method's numbers, which can change the rate and the cut.

    Returns
    -------
    DataFrame
        A row a usable beat: `beat`, its row in the beat table that `score_record` gives for the
        same arguments; `time_s`; `label`; and `wave`, a float32 array.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> beats = gpuecg.extract_beats("gpuecg-demo/recordings/synthetic01")
    >>> prototype = gpuecg.make_prototype(beats["wave"][beats["label"] == "N"][:64])
    >>> int(prototype.argmax()), gpuecg.dtw_pairs(beats["wave"], [[0, 1], [1, 2]]).shape
    (32, (2,))
    """
    selection = Selection(lead, annotator, start_h, hours, fs=fs)
    settings = checked_settings(settings)
    with opened_input(path_or_array, selection, settings, beat_times_s) as recording:
        part, start_s, _ = select_hours(recording, selection)
        if not part.leads:
            raise RecordError("It lists beats, and has no waveform. Give the ECG itself.")
        _, beats = beats_of_best_lead(part.leads, selection.lead, part.beats, settings)
    rhythm = read_rhythm(beats, part.beats, settings)
    number = np.flatnonzero(beats.usable)
    waves = beats.waves.pick(number)
    if aligned:
        paired = in_a_pair(paired_beats(beats, rhythm.sinus), len(beats.usable))
        number, shift = np.flatnonzero(paired), find_shifts(beats.waves, paired, settings)
        waves = resampled(beats.waves, shift, number).pick(np.arange(len(number)))
    return pd.DataFrame(
        {
            "beat": number,
            "time_s": beats.time_s[number] + start_s,
            "label": rhythm.label[number],
            "wave": pd.Series(waves, dtype=object),
        }
    )

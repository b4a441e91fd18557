"""Scoring pressure or respiration: symbols of its cycles, and the variability of their MD."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Mask
from gpuecg.beats.cycles import is_repeated, is_typical
from gpuecg.beats.leads import is_named_ecg, numbered_leads
from gpuecg.compute.backend import Backend
from gpuecg.compute.downsampling import costs_by
from gpuecg.errors import RecordError
from gpuecg.markers.columns import VALUE_COLUMNS
from gpuecg.markers.md import NO_PAIRS
from gpuecg.markers.mv import Variability, morphologic_variability, shuffled_variability
from gpuecg.markers.values import MarkerValues
from gpuecg.recording import Lead, Recording
from gpuecg.scoring.signals import CHANNEL_NAMES, choose_channel, cluster_pieces, cut_pieces
from gpuecg.settings import Selection, Settings
from gpuecg.symbols.alphabet import Alphabet, no_symbols

_CYCLES = {"pressure": "pulses", "respiration": "breaths"}
_LEAST_LIKENESS = {"pressure": 0.9, "respiration": 0.8}  # a random walk has about 0.6
_LEAST_USABLE_SHARE = 0.1  # so much of mere noise can pass for cycles
_CLIPPED_SHARE_TOLD = 0.05
_NO_ECG_WINDOWS = ("md_aligned_mean", "md_noise", "mv_aligned", "mv_aligned_power")


@dataclass(frozen=True)
class CycleScore:
    """Times count from the start of the lead that was scored."""

    markers: MarkerValues
    cycles: pd.DataFrame  # with the columns of a table of beats
    windows: pd.DataFrame
    alphabet: Alphabet
    clean_s: float


def signal_lead(recording: Recording, selection: Selection) -> Lead:
    """An ECG would give pulses, and pulses breaths, so a channel named as another is refused."""
    kind = selection.signal
    if not recording.leads:
        raise RecordError(f"It has no waveform. Give a recording with a {kind} channel.")
    lead = choose_channel(recording, kind, selection.lead)
    named_as = [name for name, form in CHANNEL_NAMES.items() if re.search(form, lead.name, re.I)]
    if kind not in named_as and (named_as or is_named_ecg(lead)):
        raise RecordError(
            f"Its channel {lead.name} is {named_as[0] if named_as else 'an ECG'}, not {kind}. "
            f"Check --signal and --lead ({numbered_leads(recording.leads)})."
        )
    return lead


def score_cycles(
    lead: Lead, selection: Selection, settings: Settings, backend: Backend[Any]
) -> CycleScore:
    kind, name = selection.signal, _CYCLES[selection.signal]
    pieces = cut_pieces(lead, kind, settings)
    waves, time_s = pieces.waves, pieces.time_s
    usable = pieces.usable & is_repeated(waves, _LEAST_LIKENESS[kind])
    if usable.sum() < max(2, _LEAST_USABLE_SHARE * pieces.usable.sum()):
        raise RecordError(f"Its channel {lead.name} shows noise, and no {name}. Check the lead.")
    lengths_s = waves.lengths[usable] / pieces.rate_hz

    md = np.full(len(time_s), np.nan, np.float32)
    # As with ectopic beats, an odd cycle keeps its symbol and has no MD.
    typical = usable & is_typical(waves, _LEAST_LIKENESS[kind])
    later = np.flatnonzero(typical[:-1] & typical[1:]) + 1
    if len(later):
        md[later] = costs_by(selection.dtw, waves, np.column_stack([later - 1, later]), backend)
    variability = _variability(time_s, md, kind, float(np.median(lengths_s)), backend, settings)
    alphabet = no_symbols(len(time_s))
    if selection.symbols:
        alphabet = cluster_pieces(waves, usable, settings.cycle_theta, backend, settings)

    remarks = []
    if selection.dtw != "exact":
        remarks.append(f"MD is approximate ({selection.dtw})")
    if lengths_s.sum() < settings.min_clean_hours * 3600:
        remarks.append(f"under {settings.min_clean_hours:g} h of clean signal")
    if (clipped := pieces.clipped[usable].mean()) >= _CLIPPED_SHARE_TOLD:
        remarks.append(f"{100 * clipped:.0f} % of the {name} are clipped, which hides their shape")
    markers = variability.markers + MarkerValues(alphabet.markers, (*remarks, *alphabet.warnings))
    of_ecg = " ".join(column for column in VALUE_COLUMNS if column not in markers.values)
    return CycleScore(
        markers + MarkerValues.empty(of_ecg, f"the signal is {kind}, not an ECG"),
        _cycle_table(time_s, usable, md, alphabet),
        pd.DataFrame(variability.windows).assign(**dict.fromkeys(_NO_ECG_WINDOWS, np.nan)),
        alphabet,
        float(lengths_s.sum()),
    )


def _variability(
    time_s: Floats, md: Floats, kind: str, cycle_s: float, backend: Backend[Any], settings: Settings
) -> Variability:
    if kind == "respiration":
        settings = replace(settings, min_window_values=settings.min_window_breaths)
    found = morphologic_variability(time_s, md, backend, settings)
    found += shuffled_variability(time_s, md, backend, settings)
    no_pairs = f"no two usable {_CYCLES[kind]} of typical shape are adjacent"
    causes = {name: why.replace(NO_PAIRS, no_pairs) for name, why in found.markers.causes.items()}
    found = replace(found, markers=replace(found.markers, causes=causes))
    if kind == "pressure":  # pulses come as often as the beats for which the bands were chosen
        return found

    tops_hz = dict.fromkeys(("mv", "mv_power", "mv_shuffled"), settings.mv_high_hz)
    tops_hz["mv_lf_hf"] = settings.hf_high_hz
    aliased = [name for name, top_hz in tops_hz.items() if top_hz > 0.5 / cycle_s]
    why = f"the band reaches above half the rate of breathing ({60 / cycle_s:.0f} a minute)"
    empty = np.full(len(found.windows["start_s"]), np.nan)
    return found + Variability(
        MarkerValues.empty(" ".join(aliased), why), dict.fromkeys(aliased, empty)
    )


def _cycle_table(time_s: Floats, usable: Mask, md: Floats, alphabet: Alphabet) -> pd.DataFrame:
    unknown = pd.array([None] * len(time_s), "boolean")
    return pd.DataFrame(
        {
            "time_s": time_s,
            "label": "Q",
            "usable": usable,
            "md": md,
            "symbol": pd.arrays.IntegerArray(alphabet.of_beat, alphabet.of_beat < 0),
            **dict.fromkeys(("counted", "af", "irregular"), unknown),
            "md_aligned": np.float32("nan"),
            **dict.fromkeys(("trusted", "after_gap"), unknown),
        }
    )

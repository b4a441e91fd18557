"""Which lead is scored."""

import re
from collections.abc import Sequence
from dataclasses import replace

from gpuecg.beats.annotated import cut_at_given_beats
from gpuecg.beats.pipeline import find_beats
from gpuecg.beats.pulse_shape import is_pulse
from gpuecg.beats.table import Beats, NoBeatsError
from gpuecg.errors import RecordError
from gpuecg.recording import Annotations, Lead
from gpuecg.settings import Settings

_ECG_NAME = re.compile(
    r"e[ck]g|^(lead|mod\.?)?[ _]*"
    r"((ml|d)?i{1,3}|av[rlf]|m?v[1-9xyz]?r?|(ml|mcl|c[cms]|d)\d|[ae]-[is])$"
)
_SURELY_ECG = re.compile(r"e[ck]g")
_OTHER_UNITS = re.compile(r"hg|h2o|%|bpm|/", re.I)
_OTHER_NAME = re.compile(
    r"e[emo]g|resp|pleth|ppg|pulse|sp?a?o2|co2|press|temp|flow"
    r"|^(abp|art|bp|pap|cvp|icp|uc|hr)\b|^(fp|[fcpot])[z\d]\d?-"
)
_HEART_RATE = re.compile(r"^(hr|bpm)(\b|_)|heart.?rate|beating.?rate")
_ECG_UNITS = re.compile(r"(milli|micro|[mnu\u00b5\u03bc])?v(olts?)?|adu|counts?|")
_RATES_HZ = (60, 50_000)
_CLEARLY_CLEANER = 0.2  # more clean signal, as a share of the recording


def beats_of_best_lead(
    leads: Sequence[Lead], choice: str | int | None, given: Annotations | None, settings: Settings
) -> tuple[Lead, Beats]:
    """The chosen lead, or else the first ECG lead unless another is clearly cleaner."""
    ecg = _ecg_leads(leads)
    candidates = ecg if choice is None else [named_lead(leads, str(choice))]
    if not candidates and any(map(_is_heart_rate, leads)):
        raise RecordError(
            f"It holds heart rates, and no ECG or single beats ({numbered_leads(leads)}). "
            "Export the RR intervals or the ECG."
        )
    if not candidates:
        raise RecordError(
            f"No channel looks like an ECG ({numbered_leads(leads)}). "
            "If one is, name it with --lead."
        )
    best: Lead | None = None
    held: Beats | None = None
    to_beat, causes = -1.0, []
    for lead in candidates:
        if to_beat >= 1:
            break
        if held and held.raw and not held.raw.is_kept:
            held = None  # two such long leads would double the memory, so the best is found again
        try:
            _check_rate_and_length(lead)
            if choice is None and _is_unnamed_pulse(lead):
                raise NoBeatsError(f"lead {lead.name} is shaped like a pulse or another slow wave")
            beats = _beats_of(lead, _other_leads(ecg, lead, settings), given, settings)
        except NoBeatsError as error:
            causes.append(str(error))
            continue
        share = (beats.clean_s - beats.unsteady_s) / lead.duration_s
        if share > to_beat:
            best, held, to_beat = lead, beats, share + _CLEARLY_CLEANER
        del beats
    if best is None:
        raise RecordError(
            f"No ECG was found: {'; '.join(causes)}. Check the recording and its rate of "
            f"{candidates[0].fs:g} Hz, or name the ECG with --lead."
        )
    return best, held or _beats_of(best, _other_leads(ecg, best, settings), given, settings)


def _beats_of(
    lead: Lead, others: list[Lead], given: Annotations | None, settings: Settings
) -> Beats:
    """A quicker heart is slowed down to an adult's, for which every rule is made."""
    speed = settings.heart_speed
    lead, *others = (replace(one, fs=one.fs / speed) for one in (lead, *others))
    slowed = given and given.moved(0, speed)
    if slowed and settings.trust_given_beats:
        beats = cut_at_given_beats(lead, slowed, settings)
    else:
        beats = find_beats(lead, others, slowed, settings)
    return replace(
        beats,
        time_s=beats.time_s / speed,
        vf_s=None if beats.vf_s is None else beats.vf_s / speed,
        pauses_s=beats.pauses_s / speed,
        clean_s=beats.clean_s / speed,
        unsteady_s=beats.unsteady_s / speed,
    )


def _ecg_leads(leads: Sequence[Lead]) -> list[Lead]:
    """Those named as ECG; failing that, voltages that are not named as something else."""
    if all(lead.is_ecg for lead in leads):
        return list(leads)
    voltages = [lead for lead in leads if _ECG_UNITS.fullmatch(lead.units.lower())]
    possible = [
        lead
        for lead in voltages
        if not (_OTHER_NAME.search(lead.name.lower()) or _is_heart_rate(lead))
    ]
    named = [lead for lead in leads if is_named_ecg(lead)]
    # An EEG machine puts EEG before every name. A lone letter may as well be a current or a volume.
    surely = [lead for lead in named if lead in possible or _SURELY_ECG.search(lead.name.lower())]
    in_odd_units = [
        lead
        for lead in named
        if len(lead.name) > 1
        and not (_OTHER_NAME.search(lead.name.lower()) or _OTHER_UNITS.search(lead.units))
    ]
    return surely or in_odd_units or possible


def _other_leads(ecg: list[Lead], lead: Lead, settings: Settings) -> list[Lead]:
    """Of many, some that lie far apart in the file: neighbours see the heart from one side."""
    others = [other for other in ecg if other is not lead and _has_ecg_rate(other)]
    wanted = settings.label_leads - 1
    if len(others) > wanted:
        others = [others[(k + 1) * len(others) // (wanted + 1)] for k in range(wanted)]
    # Only those that would be read anyway are judged, since a text file's leads are slow to read.
    return [other for other in others if not _is_unnamed_pulse(other)]


def is_named_ecg(lead: Lead) -> bool:
    return lead.is_ecg or bool(_ECG_NAME.search(lead.name.lower()))


def _is_unnamed_pulse(lead: Lead) -> bool:
    return not is_named_ecg(lead) and is_pulse(lead)


def _is_heart_rate(lead: Lead) -> bool:
    return bool(_HEART_RATE.search(lead.name.lower())) or lead.units.lower() == "bpm"


def named_lead(leads: Sequence[Lead], choice: str) -> Lead:
    for place, lead in enumerate(leads):
        if choice.isdecimal() and int(choice) == (lead.index or place):
            return lead
    for lead in leads:
        if lead.name.casefold() == choice.casefold():
            return lead
    raise RecordError(
        f"There is no lead {choice!r}. Choose by name or index: {numbered_leads(leads)}."
    )


def _has_ecg_rate(lead: Lead) -> bool:
    return _RATES_HZ[0] <= lead.fs <= _RATES_HZ[1]


def _check_rate_and_length(lead: Lead) -> None:
    if not _has_ecg_rate(lead):
        raise NoBeatsError(
            f"lead {lead.name} is sampled at {lead.fs:g} Hz, "
            f"outside {_RATES_HZ[0]} to {_RATES_HZ[1]} Hz"
        )
    if lead.duration_s < 1:
        raise NoBeatsError(f"lead {lead.name} lasts under a second")


def numbered_leads(leads: Sequence[Lead]) -> str:
    return ", ".join(f"{lead.index or place} = {lead.name}" for place, lead in enumerate(leads))

"""One recording from several parts, which their start times place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.clock import DAY_S
from gpuecg.errors import RecordError
from gpuecg.io.limits import check_gaps
from gpuecg.io.reading import told_gaps
from gpuecg.messages import listing
from gpuecg.recording import Annotations, Lead, Recording

_ROUNDING_S = 1  # headers give a start to the second
_SAME_RATE = 1e-5


@dataclass(frozen=True)
class _Piece:
    lead: Lead
    first: int  # its first sample's place in the whole
    gain: float  # these turn its samples into the first part's units
    shift: float


def join_parts(parts: Mapping[str, Recording]) -> Recording:
    """By their names, and in their order unless all have a date. A gap stays a gap."""
    for name, part in parts.items():
        if part.start is None:
            raise RecordError(
                f"{name} does not say when it starts, so it cannot be placed. Give each part's "
                "start_time in the manifest."
            )
    names, offsets_s, gaps_s = _places(parts)
    ordered, first = [parts[name] for name in names], parts[names[0]]
    check_gaps(sum(part.duration_s for part in ordered), offsets_s[-1] + ordered[-1].duration_s)
    for name in names[1:]:
        _check_alike(names[0], first.leads, name, parts[name].leads)
    alike = zip(*(_in_order_of(first.leads, part.leads) for part in ordered), strict=True)
    warnings = [f"in {name}, {warning}" for name in names for warning in parts[name].warnings]
    if names != list(parts):
        warnings.append("its parts' dates put them in another order than they are given in")
    if any(gaps_s):
        warnings.append(f"its {len(names)} parts leave {told_gaps(np.array(gaps_s))}")
    events_s = [at + p.event_s for at, p in zip(offsets_s, ordered, strict=True) if p.event_s]
    return Recording(
        leads=tuple(_joined_lead(leads, offsets_s) for leads in alike),
        warnings=tuple(warnings),
        beats=_joined_beats(ordered, offsets_s, gaps_s),
        event_s=min(events_s, default=None),
        start=first.start,
    )


def _places(parts: Mapping[str, Recording]) -> tuple[list[str], list[float], list[float]]:
    """In order of time: each part's name, its start after the first's, and the gap before it."""
    starts = {name: part.start for name, part in parts.items() if part.start}
    is_dated = all(start.day is not None for start in starts.values())
    at_s = {n: s.clock_s + (DAY_S * (s.day or 0) if is_dated else 0) for n, s in starts.items()}
    names = sorted(parts, key=at_s.__getitem__) if is_dated else list(parts)
    offsets_s, gaps_s = [0.0], [0.0]
    for before, name in pairwise(names):
        end_s = offsets_s[-1] + parts[before].duration_s
        gap_s = at_s[name] - at_s[names[0]] - end_s
        if not is_dated:  # the nearer reading of the clock
            gap_s = (gap_s + DAY_S / 2) % DAY_S - DAY_S / 2
        if gap_s <= -_ROUNDING_S:
            doubt = "" if is_dated else " If it starts a day later, give dates in start_time."
            raise RecordError(
                f"Its parts overlap: {name} starts {-gap_s:.5g} s before {before} ends. Check "
                f"their start times, or cut the overlap from one.{doubt}"
            )
        sample_s = max((1 / lead.fs for lead in parts[name].leads[:1]), default=1e-3)
        # Where rounded starts leave the join in doubt, a short gap keeps any interval off it.
        gaps_s.append(0 if abs(gap_s) < sample_s / 2 else max(gap_s, 2 * sample_s))
        offsets_s.append(end_s + gaps_s[-1])
    return names, offsets_s, gaps_s


def _in_order_of(first: Sequence[Lead], leads: Sequence[Lead]) -> list[Lead]:
    """Leads that share a name keep their order."""
    left = list(leads)
    return [left.pop([own.name for own in left].index(lead.name)) for lead in first]


def _check_alike(first_name: str, first: Sequence[Lead], name: str, leads: Sequence[Lead]) -> None:
    names, own_names = ([lead.name for lead in some] for some in (first, leads))
    remedy = "Export them alike, or score each under an id of its own."
    if sorted(names) != sorted(own_names):
        raise RecordError(
            f"Its parts have unlike leads: {first_name} has {listing(names) or 'none'}, and {name} "
            f"has {listing(own_names) or 'none'}. {remedy}"
        )
    for lead, own in zip(first, _in_order_of(first, leads), strict=True):
        if abs(own.fs / lead.fs - 1) > _SAME_RATE:
            raise RecordError(
                f"Its parts have unlike sampling rates: {lead.name} is at {lead.fs:g} Hz in "
                f"{first_name}, and at {own.fs:g} Hz in {name}. {remedy}"
            )
        if not (lead.mv_per_unit and own.mv_per_unit) and lead.units != own.units:
            raise RecordError(
                f"Its parts have unlike units: {lead.name} is in {lead.units or 'none'} in "
                f"{first_name}, and in {own.units or 'none'} in {name}. {remedy}"
            )


def _joined_lead(leads: Sequence[Lead], offsets_s: Sequence[float]) -> Lead:
    first, pieces = leads[0], []
    for lead, offset_s in zip(leads, offsets_s, strict=True):
        gain = lead.scale / first.scale
        if lead.mv_per_unit and first.mv_per_unit:
            gain = lead.mv_per_unit / first.mv_per_unit
        shift = gain * lead.offset / lead.scale - first.offset / first.scale
        pieces.append(_Piece(lead, round(offset_s * first.fs), gain, shift))
    return replace(first, length=pieces[-1].first + leads[-1].length, read=partial(_read, pieces))


def _read(pieces: Sequence[_Piece], start: int, stop: int) -> Floats:
    out = np.full(stop - start, np.nan, np.float32)
    for piece in pieces:
        low, high = max(start, piece.first), min(stop, piece.first + piece.lead.length)
        if low < high:
            own = out[low - start : high - start]
            np.multiply(piece.lead.read(low - piece.first, high - piece.first), piece.gain, out=own)
            own += np.float32(piece.shift)
    return out


def _joined_beats(
    parts: Sequence[Recording], offsets_s: Sequence[float], gaps_s: Sequence[float]
) -> Annotations | None:
    placed = []
    for part, offset_s, gap_s in zip(parts, offsets_s, gaps_s, strict=True):
        if part.beats is None:
            return None
        beats = part.beats.at(part.beats.time_s <= part.duration_s).ending_at(part.duration_s)
        after_gap = beats.after_gap.copy()
        after_gap[:1] = bool(gap_s) or not part.leads  # a list does not say where it ends
        placed.append(replace(beats, after_gap=after_gap).moved(offset_s))
    whole = Annotations.joined(placed)
    return whole.at(np.diff(whole.time_s, prepend=-1) > 0)

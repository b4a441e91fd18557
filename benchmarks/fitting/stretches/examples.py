"""Clips of 16 s as the network takes them, drawn so that rare rhythms are common."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import binary_dilation

from benchmarks.fitting.corpus import FS
from benchmarks.fitting.noises import between
from benchmarks.fitting.stretches import planting
from benchmarks.fitting.stretches.tapes import (
    CONDUCTED,
    EITHER,
    OTHER,
    SILENT,
    VENTRICULAR,
    VF,
    VT,
    WITH_BEATS,
    Tape,
)
from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.beats.stretches.inputs import ROWS, STEP, fill_inputs, make_channels
from gpuecg.compute.simd import aligned

STEPS = 256
_LENGTH = STEPS * STEP
_SHARES = {
    "runs": 0.07, "alarm runs": 0.07, "sustained": 0.09, "ectopy": 0.1, "doubtful": 0.14,
    "hand-held": 0.04,
    "anywhere": 0.1, "planted run": 0.19, "planted svt": 0.04, "borrowed": 0.04, "pause": 0.07,
    "no heart": 0.05,
}  # fmt: skip
_OF_PLAIN_HEARTS = ("ectopy", "planted run", "planted svt", "pause")
_ONE_LEAD = 0.25
_FEWEST_BEATS = 8
_QRS_SD_S = 0.03
UNKNOWN = -1.0


@dataclass(frozen=True)
class Clips:
    inputs: Floats  # (clips, two leads, steps, rows)
    states: Ints  # (clips, steps), as bits
    beats: Floats  # (clips, steps, 3): a QRS in each half of a step, and whether it is ventricular


class Library:
    """The tapes of one fold. Nothing is borrowed from another."""

    def __init__(self, tapes: list[tuple[Path, Tape]], data: Path, seed: int) -> None:
        self._data, self._rng = data, np.random.default_rng(seed)
        self._places: dict[str, list[tuple[Tape, Ints]]] = defaultdict(list)
        self._shapes = []
        for header, tape in tapes:
            for name, where in _places_in(header.parent.name, tape).items():
                if len(places := np.flatnonzero(where[::STEP]) * STEP):
                    self._places[name].append((tape, places))
            if len(own_s := tape.time_s[tape.kind == VENTRICULAR]):
                self._shapes.append((tape, own_s))

    def clips(self, count: int) -> Clips:
        made = Clips(
            np.empty((count, 2, STEPS, ROWS), np.float16),
            np.empty((count, STEPS), np.uint8),
            np.empty((count, STEPS, 3), np.float16),
        )
        channels, rows = make_channels(STEPS), aligned(ROWS, STEPS)
        for k, name in enumerate(self._rng.choice(list(_SHARES), count, p=list(_SHARES.values()))):
            clip = self._disturbed(self._clip(name), name)
            for lead in range(2):
                own = min(lead, clip.signal.shape[1] - 1)
                signal, slope = clip.signal[:, own], clip.slopes[0, :, own]
                fill_inputs(signal.astype("f4"), 1.0, slope.astype("f4"), 0, STEPS, channels, rows)
                made.inputs[k, lead] = rows.T
            made.states[k], made.beats[k] = clip.states[STEP // 2 :: STEP], _beat_targets(clip)
        return made

    def _around(self, name: str, slowest: float = 1.25) -> Tape:
        """A tape with much of a kind is drawn more often, but far from in proportion."""
        rng, choices = self._rng, self._places[name] or self._places["anywhere"]
        weights = np.array([len(places) for _, places in choices]) ** 0.3
        tape, places = choices[rng.choice(len(choices), p=weights / weights.sum())]
        stretch = between(0.8, slowest, rng)
        start = rng.choice(places) - round(rng.uniform(0.2, 0.8) * _LENGTH / stretch)
        return tape.part(start, _LENGTH, stretch)

    def _host(self) -> Tape:
        """Of plain beats only, so that one mean beat takes them all away."""
        while True:
            host = self._around("host")
            is_plain = host.beats_known.all() and (host.states == OTHER).all()
            if is_plain and len(host.kind) >= _FEWEST_BEATS and not host.kind.any():
                return host

    def _ventricular_wave(self) -> Floats:
        if self._rng.random() < 0.4:
            return planting.wide_complex(self._rng)
        tape, own_s = self._shapes[self._rng.integers(len(self._shapes))]
        wave = planting.wave_at(tape, self._rng.choice(own_s, 1))
        return np.asarray(wave[:, self._rng.permutation([0, -1])] * self._rng.normal(1, 0.25, 2))

    def _clip(self, name: str) -> Tape:
        rng = self._rng
        match name:
            case "planted run":
                waves = self._ventricular_wave(), self._ventricular_wave()
                return planting.with_run(self._host(), waves, rng)
            case "planted svt":
                return planting.with_run(self._host(), None, rng)
            case "borrowed":
                donor = self._around(rng.choice(["alarm runs", "sustained"]))
                return planting.with_span_of(self._host(), donor, rng)
            case "pause":
                return planting.with_pause(self._host(), rng)
            case "no heart":
                return planting.with_no_heart(self._host(), rng)
        return self._around(name, 1.8 if name == "anywhere" else 1.25)

    def _disturbed(self, clip: Tape, name: str) -> Tape:
        rng = self._rng
        if rng.random() < _ONE_LEAD:
            lead = [0 if name == "doubtful" else rng.choice([0, 0, -1])]
            clip = replace(clip, signal=clip.signal[:, lead], slopes=clip.slopes[..., lead])
        if rng.random() < {"anywhere": 0.85, "ectopy": 0.55}.get(name, 0.35):
            clip = planting.with_artefact(clip, self._data, rng)
        if name == "anywhere" and rng.random() < 0.15:  # the QRS has shrunk
            clip = replace(clip, signal=clip.signal * between(0.12, 0.5, rng))
        if (
            name in _OF_PLAIN_HEARTS and rng.random() < 0.1
        ):  # the usual QRS has changed with posture
            other = self._around("anywhere").slopes[..., [0, -1][: clip.signal.shape[1]]]
            clip = replace(clip, slopes=other)
        return planting.with_recorder(clip, rng)


def _places_in(database: str, tape: Tape) -> dict[str, Mask]:
    in_a_run = tape.states & (OTHER | SILENT) == 0
    no_run = tape.states & (VT | VF) == 0
    doubtful = (no_run & ~tape.beats_known) | (tape.states == SILENT)
    at = np.round(tape.time_s * FS).astype(int).clip(0, len(no_run) - 1)
    odd, quick = np.zeros((2, len(no_run)), bool)
    odd[at[tape.kind != CONDUCTED] // STEP * STEP] = True
    quick[at[np.diff(at, prepend=-FS) < 0.45 * FS] // STEP * STEP] = True
    ectopy, plain = odd | quick, tape.beats_known & (tape.states == OTHER) & ~odd
    host = ~binary_dilation(~plain[::STEP], iterations=STEPS // 2).repeat(STEP)
    if database in WITH_BEATS:
        return {"runs": in_a_run, "ectopy": ectopy, "anywhere": no_run, "host": host}
    if database == "hand-held":
        return {"hand-held": doubtful}
    places = {"alarm runs" if database == "alarms" else "sustained": in_a_run, "anywhere": no_run}
    if database == "cudb":
        return places | {"ectopy": ectopy, "runs": ectopy & (tape.states == OTHER | VT)}
    return places | {"doubtful": doubtful, "host": host}


def _beat_targets(clip: Tape) -> Floats:
    targets, half = np.full((STEPS, 3), UNKNOWN), STEP // 2
    time_s = (np.arange(2 * STEPS) * half + half / 2) / FS
    beats_s, kind = np.r_[-9, clip.time_s], np.r_[EITHER, clip.kind]
    nearest = np.abs(time_s[:, None] - beats_s).argmin(axis=1)
    nearness = np.exp(
        -0.5 * (np.maximum(abs(time_s - beats_s[nearest]) - 0.02, 0) / _QRS_SD_S) ** 2
    )
    known = clip.beats_known[half // 2 :: half]
    targets[:, :2] = np.where(known, nearness, UNKNOWN).reshape(-1, 2)
    is_told = known & (nearness > 0.1) & (kind[nearest] != EITHER)
    targets[:, 2] = np.where(is_told, kind[nearest], UNKNOWN).reshape(-1, 2).max(axis=1)
    # What is no beat is no ventricular beat.
    is_between = (known & (nearness < 0.01)).reshape(-1, 2).all(axis=1) & (
        clip.states[half::STEP] == OTHER
    )
    targets[is_between, 2] = 0
    return targets

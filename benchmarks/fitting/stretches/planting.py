"""Synthetic rhythms and artefacts, planted in a few seconds of a real recording."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal as filtering

from benchmarks.fitting.corpus import FS, recorded_noise
from benchmarks.fitting.noises import any_noise, between, calibration, pacing_spikes, scrubbing
from benchmarks.fitting.stretches.tapes import (
    ANY,
    CONDUCTED,
    OTHER,
    SILENT,
    VENTRICULAR,
    VF,
    VT,
    Tape,
    mark,
    samples,
    states_of_beats,
)
from gpuecg.aliases import Floats

Rng = np.random.Generator
_STOCK = 2000
WAVE_S = np.arange(-40, 64) / FS  # around a beat's R
_TAPER = np.interp(WAVE_S, [-0.3, -0.26, 0.42, 0.49], [0, 1, 1, 0])[:, None]
_AFTER_P = np.interp(WAVE_S, [-0.13, -0.09], [0, 1])[:, None]


@cache
def _noise(make: Callable[[int, Rng], Floats], length: int, seed: int) -> Floats:
    return make(length, np.random.default_rng(seed))


def _some(make: Callable[[int, Rng], Floats], length: int, rng: Rng) -> Floats:
    """From a stock, since they are slow to make."""
    return np.roll(_noise(make, length, int(rng.integers(_STOCK))), rng.integers(length))


@cache
def _filter(order: int, tenths_hz: int, kind: str) -> tuple[Floats, Floats]:
    return tuple(filtering.butter(order, tenths_hz / 10, kind, fs=FS))


def wave_at(tape: Tape, time_s: Floats) -> Floats:
    """The median beat at those times, from the level before its QRS."""
    at = np.round((time_s[:, None] + WAVE_S) * FS).astype(int)
    waves = tape.signal.take(at, axis=0, mode="clip")
    wave = np.median(waves - np.median(waves, axis=1, keepdims=True), axis=0)
    return np.asarray((wave - wave[(WAVE_S > -0.13) & (WAVE_S < -0.08)].mean(axis=0)) * _TAPER)


def wide_complex(rng: Rng) -> Floats:
    """A wide R, at times notched, a smaller S and an opposed T."""

    def bump(at_s: float, width_s: Floats, size: Floats) -> Floats:
        return np.asarray(size * np.exp(-0.5 * ((WAVE_S[:, None] - at_s) / width_s) ** 2))

    width_s = between(0.022, 0.06, rng) * rng.uniform(0.8, 1.2, 2)
    r_wave = bump(0, width_s, np.ones(2))
    notch = bump(rng.uniform(-0.04, 0.05), rng.uniform(0.008, 0.02, 2), rng.normal(0, 0.2, 2))
    s_wave = bump(rng.uniform(0.04, 0.09), rng.uniform(0.015, 0.04, 2), rng.uniform(-0.7, 0.3, 2))
    t_wave = bump(rng.uniform(0.18, 0.3), rng.uniform(0.04, 0.08, 2), rng.uniform(-0.9, -0.15, 2))
    size = rng.choice([-1, 1], 2) * rng.lognormal(0.1, 0.55, 2)
    return np.asarray((r_wave + notch + s_wave + t_wave) * size)


def _add(signal: Floats, time_s: float, wave: Floats) -> None:
    at = np.arange(len(signal))[samples(time_s + WAVE_S[0], time_s + WAVE_S[-1])]
    for lead, own in zip(signal.T, wave.T, strict=False):
        lead[at] += np.interp(at / FS - time_s, WAVE_S, own)


def emptied(tape: Tape, start_s: float, stop_s: float, p_waves: float) -> tuple[Tape, Floats]:
    """Without the beats in that span, but with its noise. Also gives the times on each side."""
    gone = (tape.time_s > start_s) & (tape.time_s < stop_s)
    signal, wave = tape.signal.copy(), wave_at(tape, tape.time_s)
    for time_s in tape.time_s[gone]:
        _add(signal, time_s, -wave * (1 - p_waves * (1 - _AFTER_P)))
        if len(rest := signal[samples(time_s - 0.08, time_s + 0.1)]):
            rest[:] = np.linspace(rest[0], rest[-1], len(rest))
    time_s, kind = tape.time_s[~gone], tape.kind[~gone]
    sides = np.r_[-9, time_s, 99][time_s.searchsorted(start_s) + np.arange(2)]
    return replace(tape, signal=signal, time_s=time_s, kind=kind), sides


def _with_beats(tape: Tape, time_s: Floats, kind: int) -> Tape:
    every_s, kinds = np.r_[tape.time_s, time_s], np.r_[tape.kind, np.full(len(time_s), kind)]
    every_s, kinds = np.sort(every_s), kinds[np.argsort(every_s)]
    states = states_of_beats(np.r_[-9, every_s, 99], np.r_[0, kinds, 0], len(tape.signal))
    for k in np.flatnonzero(np.diff(edges := np.r_[-9, every_s, 99]) > 2.2):
        mark(states, edges[k] + 0.5, edges[k + 1] - 0.2, SILENT)
    return replace(tape, states=states, time_s=every_s, kind=kinds)


def with_run(tape: Tape, waves: tuple[Floats, Floats] | None, rng: Rng) -> Tape:
    """Of one ventricular shape, or of one that turns into another; or else of the usual beat."""
    rr_s = between(0.21, 0.75, rng) if rng.random() < 0.9 else rng.uniform(0.7, 1.3)
    count = rng.choice([2, 3, 4, round(between(5, 30, rng)), 70], p=[0.1, 0.2, 0.1, 0.35, 0.25])
    kind = CONDUCTED if waves is None else VENTRICULAR
    if waves is None:
        usual = wave_at(tape, tape.time_s) * rng.lognormal(0, 0.15, 2)[: tape.signal.shape[1]]
        waves, rr_s = (usual, usual), max(rr_s, 0.28)
    intervals = rr_s * rng.lognormal(0, between(0.006, 0.18, rng), count)
    intervals[0] = rng.uniform(0.32, 0.65) if rr_s < 0.7 else rr_s
    last_s = rng.choice(tape.time_s[tape.time_s < 11]) if rng.random() < 0.85 or count < 30 else -1
    run_s = last_s + np.cumsum(intervals)
    tape, _ = emptied(tape, last_s, run_s[-1] + rng.uniform(0.4, 1), rng.choice(2))
    quicker = min(rr_s / 0.5, 1) ** 0.8  # repolarisation shortens with the rate
    warped_s = np.where(WAVE_S > 0.06, 0.06 + (WAVE_S - 0.06) / quicker, WAVE_S)
    if kind == VENTRICULAR and rr_s > 0.3 and rng.random() < 0.3:  # nearly a sine wave
        warped_s /= rng.uniform(1.2, 1.9)
    unsteadiness = between(0.01, 0.15, rng)
    turn = np.cumsum(rng.normal(0, rng.choice([0.01, 0.1, 0.5]), count)) * kind
    for time_s, angle in zip(run_s, turn, strict=True):
        wave = (np.cos(angle) * waves[0] + np.sin(angle) * waves[1]) * _AFTER_P
        wave = np.column_stack([np.interp(warped_s, WAVE_S, lead) for lead in wave.T])
        _add(tape.signal, time_s, wave * rng.lognormal(0, unsteadiness))
    return _with_beats(tape, run_s, kind)


def with_pause(tape: Tape, rng: Rng) -> Tape:
    start_s = rng.uniform(-2, 11)
    p_waves = rng.choice([0, rng.uniform(0.7, 1.5)])
    tape, _ = emptied(tape, start_s, start_s + between(1, 20, rng), p_waves)
    return _with_beats(tape, np.empty(0), CONDUCTED)


def with_span_of(tape: Tape, donor: Tape, rng: Rng) -> Tape:
    """A real ventricular rhythm from another patient, at the same moments."""
    at = np.flatnonzero(donor.states & OTHER == 0) / FS
    if not len(at):
        return tape
    start_s, stop_s = max(at[0] - 0.2, rng.uniform(-8, 8)), at[-1] + 0.3
    if stop_s - start_s < 1.5:
        return tape
    tape, _ = emptied(tape, start_s - 0.25, stop_s + 0.2, rng.choice(2))
    tape, own = _with_beats(tape, np.empty(0), CONDUCTED), samples(start_s, stop_s)
    wave = filtering.detrend(donor.signal[own], axis=0) * rng.lognormal(0, 0.4)
    wave *= filtering.windows.tukey(len(wave), min(0.2 * FS / len(wave), 1))[:, None]
    tape.signal[own] += wave[:, : tape.signal.shape[1]]
    tape.states[samples(start_s - 1.5, stop_s + 1.5)] = ANY
    tape.states[own] = donor.states[own]
    known = tape.beats_known.copy()
    known[samples(start_s - 0.1, stop_s + 0.1)] = False
    return replace(tape, beats_known=known)


def with_no_heart(tape: Tape, rng: Rng) -> Tape:
    """From some moment on or up to one: calibration pulses, or only noise."""
    edge_s, length = rng.uniform(-5, 12), len(tape.signal)
    own = samples(edge_s, 99) if rng.random() < 0.5 else samples(0, 16 - edge_s)
    make = rng.choice(np.array([calibration, any_noise]))
    shared, size, signal = make(length, rng), between(0.1, 2, rng), tape.signal.copy()
    for lead in signal.T:
        wave = shared if make is calibration or rng.random() < 0.4 else make(length, rng)
        lead[own] = wave[own] * size * rng.lognormal(0, 0.3) + rng.normal(0, 0.005, length)[own]
    states, kept = (
        tape.states.copy(),
        (tape.time_s * FS < own.start) | (tape.time_s * FS > own.stop),
    )
    states[own] = OTHER
    return replace(
        tape, signal=signal, states=states, time_s=tape.time_s[kept], kind=tape.kind[kept]
    )


def with_artefact(tape: Tape, data: Path, rng: Rng) -> Tape:
    """In one lead or in all, throughout or in a burst. Where it buries them, less is asked."""
    length, leads = tape.signal.shape
    envelope = np.ones(length)
    if rng.random() < 0.6:
        knots = rng.uniform(0, 12) + np.cumsum([0, 0.3, between(0.3, 8, rng), 0.3])
        envelope = np.interp(np.arange(length) / FS, knots, [0, 1, 1, 0])
    kind = rng.choice(["em", "ma", "bw", "any", "scrubbing"], p=[0.42, 0.13, 0.1, 0.2, 0.15])

    def noise() -> Floats:
        if kind in ("any", "scrubbing"):
            return _some(any_noise if kind == "any" else scrubbing, length, rng)
        whole = recorded_noise(data, kind, for_fitting=True)[:, rng.integers(2)]
        at = rng.integers(len(whole) - 3 * length) + np.arange(length) * between(0.6, 2.5, rng)
        own = np.interp(at - int(at[0]), np.arange(3 * length), whole[int(at[0]) :][: 3 * length])
        return np.asarray((own - own.mean()) / own.std())

    sizes = between(0.02, 1.5, rng) * rng.lognormal(0, 0.5, leads) * rng.choice([-1, 1], leads)
    sizes = sizes.clip(-0.6, 0.6) if kind == "scrubbing" else sizes  # or nothing tells it from VT
    sizes[rng.integers(leads)] *= rng.choice([1, 1, 0.2, 0]) if leads > 1 else 1
    shared = rng.choice([0, rng.random(), 1])  # an electrode may be common to the leads
    added = shared * noise()[:, None] + (1 - shared) * np.column_stack([noise() for _ in sizes])
    level = envelope * np.abs(sizes).min() * (0.2 if kind == "bw" else 1)
    states = tape.states.copy()
    states[(level > 0.05) & (states & SILENT > 0)] |= OTHER
    states[(level > 0.2) & (states & OTHER > 0)] &= ~np.uint8(SILENT)
    states[(level > 0.3) & (states & (VT | VF) > 0)] = OTHER | VT | VF
    states[(level > 0.08) & (states == VF)] = OTHER | VT | VF
    signal = tape.signal + added * envelope[:, None] * sizes
    return replace(tape, signal=signal, states=states, beats_known=tape.beats_known & (level < 0.7))


def with_recorder(tape: Tape, rng: Rng) -> Tape:
    """Other electrodes, another gain and other filters; at times pacing, or a dead lead."""
    signal, slopes, leads = tape.signal, tape.slopes, tape.signal.shape[1]
    mixing = np.diag(rng.lognormal(0, 0.25, leads)) * rng.lognormal(0, 0.25)
    if rng.random() < 0.4:
        mixing = mixing + rng.normal(0, 0.4, mixing.shape) * (1 - np.eye(leads))
    signal, slopes = (signal - np.median(signal, axis=0)) @ mixing, slopes @ mixing
    if rng.random() < 0.06:
        spikes = pacing_spikes(len(signal), rng)[:, None] * rng.normal(0, 1.5, leads)
        signal = signal + spikes
    if rng.random() < 0.3:
        smoothing = _filter(2, round(between(140, 500, rng)), "low")
        signal = filtering.filtfilt(*smoothing, signal, axis=0)
    if rng.random() < 0.3:
        monitor = _filter(1, round(between(3, 13, rng)), "high")
        signal = filtering.lfilter(*monitor, signal, axis=0)
    if rng.random() < 0.25:
        signal = signal.clip(-between(0.7, 3, rng), between(0.7, 3, rng))
    if rng.random() < 0.5:
        signal = signal + rng.normal(0, between(0.002, 0.025, rng), signal.shape)
    if leads > 1 and rng.random() < 0.04:
        signal[:, rng.integers(leads)] = any_noise(len(signal), rng) * rng.choice([0, 0.01, 0.5])
    return replace(tape, signal=signal, slopes=slopes)

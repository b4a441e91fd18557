"""Synthetic signals with no heart in them."""

import numpy as np
from scipy import signal

from benchmarks.fitting.corpus import FS
from gpuecg.aliases import Floats


def any_noise(length: int, rng: np.random.Generator) -> Floats:
    """One to three kinds together, of unit size, and sometimes through a coarse converter."""
    kinds = (_coloured, _band, _hum, _pops, _pops, _bursts)
    parts = [kinds[k](length, rng) for k in rng.integers(len(kinds), size=rng.choice([1, 1, 2, 3]))]
    noise = sum(part / (part.std() + 1e-12) * between(0.05, 1, rng) for part in parts)
    noise = noise + between(0.001, 0.1, rng) * rng.normal(size=length)
    noise /= noise.std()
    if rng.random() < 0.25:
        noise = np.round(noise * between(0.4, 4, rng) + rng.random())
    return np.asarray(noise, np.float32)


def between(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _shaped(source: Floats, gain: Floats) -> Floats:
    return np.fft.irfft(np.fft.rfft(source) * gain, len(source))


def _source(length: int, rng: np.random.Generator) -> Floats:
    return rng.standard_t(between(1.5, 50, rng), length)


def _coloured(length: int, rng: np.random.Generator) -> Floats:
    hz = np.fft.rfftfreq(length, 1 / FS) + 0.05
    return _shaped(_source(length, rng), hz ** rng.uniform(-2, 1))


def _band(length: int, rng: np.random.Generator) -> Floats:
    centre_hz, octaves = between(1, 40, rng), between(0.05, 2, rng)
    away = np.log2((np.fft.rfftfreq(length, 1 / FS) + 0.01) / centre_hz) / octaves
    return _shaped(_source(length, rng), np.exp(-(away**2)))


def _hum(length: int, rng: np.random.Generator) -> Floats:
    """Mains, or a machine's steady tone. Their harmonics fold down and beat with each other."""
    hz = rng.choice([50, 60, 16.7, between(3, 60, rng)]) + rng.normal(0, 0.2)
    phase = 2 * np.pi * hz * np.arange(length) / FS
    sizes = [1, *rng.uniform(0, 0.6, rng.integers(4))]
    tone = sum(size * np.sin((k + 1) * phase + 7 * rng.random()) for k, size in enumerate(sizes))
    return np.asarray(tone * (1 + rng.random() * np.sin(phase / hz * between(0.1, 2, rng))))


def _pops(length: int, rng: np.random.Generator) -> Floats:
    """Spikes and steps at random moments, all of one shape."""
    when = rng.random(length) < between(0.4, 5, rng) / FS
    sizes = rng.lognormal(0, rng.choice([0, rng.random()]), length)
    signs = np.where(rng.random(length) < rng.choice([0, 0, 0.5]), -1, 1)
    decay = np.exp(-1 / (FS * between(0.001, rng.choice([0.02, 1]), rng)))
    pops = signal.lfilter([1], [1, -decay], when * sizes * signs)
    return np.asarray(
        signal.sosfilt(
            signal.butter(rng.integers(1, 6), rng.uniform(10, 60), fs=FS, output="sos"), pops
        )
    )


def _bursts(length: int, rng: np.random.Generator) -> Floats:
    """Muscles at work: in a rhythm, as in walking, or without one."""
    hz = between(0.2, 3, rng)
    drive = np.sin(2 * np.pi * hz * np.arange(length) / FS)
    if rng.random() < 0.5:
        drive = _shaped(rng.normal(size=length), 1.0 * (np.fft.rfftfreq(length, 1 / FS) < hz))
    return _band(length, rng) * np.exp(rng.uniform(0.3, 1.5) * drive / drive.std())


def scrubbing(length: int, rng: np.random.Generator) -> Floats:
    """An electrode that is shaken in a rhythm, as by brushing teeth or a tremor."""
    hz = between(2, 9, rng) * np.exp(_slow(length, rng) * between(0.03, 0.3, rng))
    phase = 2 * np.pi * np.cumsum(hz) / FS
    sizes = [1, *rng.uniform(0, 0.8, rng.integers(4))]
    tone = sum(size * np.sin((k + 1) * phase + 7 * rng.random()) for k, size in enumerate(sizes))
    wave = tone * np.exp(_slow(length, rng) * rng.uniform(0.1, 0.7))
    return np.asarray(wave / wave.std() + any_noise(length, rng) * between(0.1, 0.7, rng))


def _slow(length: int, rng: np.random.Generator) -> Floats:
    knots = rng.normal(size=round(length / FS * between(1, 6, rng)) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)


def calibration(length: int, rng: np.random.Generator) -> Floats:
    """Square pulses of unit height, after a recorder's filters."""
    hz = rng.choice([1, 1, 2, between(0.7, 3, rng)]) * rng.normal(1, 0.03)
    duty = rng.choice([0.5, rng.uniform(0.05, 0.5)])
    fine = (np.arange(4 * length) / 4 / FS * hz + rng.random()) % 1 < duty
    band = between(0.05, 1.5, rng), between(12, 50, rng)
    return np.asarray(signal.lfilter(*signal.butter(1, band, "band", fs=4 * FS), fine)[::4])


def pacing_spikes(length: int, rng: np.random.Generator) -> Floats:
    """Of unit height, at a fixed rate, and ringing as a monitor's filter makes them."""
    period_s, hz = rng.uniform(0.55, 1.1), rng.uniform(35, 60)
    since_s = (np.arange(length) / FS + rng.random()) % period_s - period_s / 2
    ringing = np.exp(-((since_s / between(0.01, 0.05, rng)) ** 2))
    return np.asarray(np.sinc(2 * hz * since_s) * ringing)

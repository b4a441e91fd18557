"""Running statistics of beat-by-beat series."""

import numpy as np

from gpuecg.aliases import Float32s, Float64s, Floats, Int64s, Ints, Mask, Vector
from gpuecg.compute.jit import fused, part
from gpuecg.compute.simd import (
    LANES,
    aligned,
    lane_numbers,
    load,
    load_between,
    load_clipped,
    load_first,
    maximum,
    minimum,
    splat,
    store,
    store_first,
    transpose,
    where,
    whole_vectors,
)

REFLECTED, REPEATED = True, False  # what lies beyond the ends: a mirror image, or the end values
_LEAST_STRETCH = 256


def running_median(values: Floats, length: int, ends: bool = REFLECTED) -> Float64s:
    return running_quantile(values, length, 0.5, ends)


_SORTED_WHOLE, _SAMPLE, _AROUND_MIDDLE = 30_000, 1000, (0.45, 0.55)


def median(values: Floats | Ints) -> float:
    """Of one or more that are not NaN. NumPy sorts several times as fast as it finds a median."""
    middle, below = np.array([len(values) - 1, len(values)]) // 2, 0
    if len(values) > _SORTED_WHOLE:
        # A sample shows where the middle lies, nearly always, and only that part is sorted.
        sample = np.sort(values[:: len(values) // _SAMPLE])
        low, high = (float(sample[round(share * len(sample))]) for share in _AROUND_MIDDLE)
        near = np.empty(len(values))
        count, under = _keep_between(np.ascontiguousarray(values, float), low, high, near)
        if under <= middle[0] and middle[1] < under + count:
            values, below = near[:count], under
    lower, upper = np.sort(values)[middle - below].tolist()
    return float(lower + upper) / 2


@fused
def _keep_between(values: Float64s, low: float, high: float, out: Float64s) -> tuple[int, int]:
    """Gives how many are kept, and how many are lower."""
    count = under = 0
    for value in values:
        out[count] = value
        count += (value >= low) & (value <= high)
        under += value < low
    return count, under


def quantile(values: Floats | Ints, share: float) -> float:
    """Of one or more that are finite, as NumPy's is, in a tenth of its time."""
    rank, between = divmod(share * (len(values) - 1), 1)
    lower, upper = np.sort(values).take([int(rank), int(rank) + 1], mode="clip").tolist()
    return float(lower + (upper - lower) * between)


def running_quantile(values: Floats, length: int, share: float, ends: bool = REFLECTED) -> Float64s:
    """The quantile of `length` finite values from `i - length // 2` on, linearly interpolated.

    The values are taken as float32.
    """
    singles, scratch = np.ascontiguousarray(values, np.float32), ranking_scratch(length)
    rank, between = divmod(share * (length - 1), 1)
    lower, upper = np.empty((2, len(singles)), np.float32)
    running_rank(singles, len(singles), length, int(rank), ends, scratch, lower)
    if between:
        running_rank(singles, len(singles), length, int(rank) + 1, ends, scratch, upper)
    quantiles = np.empty(len(singles))
    _blend(lower, upper if between else lower, float(between), quantiles)
    return quantiles


@fused
def _blend(lower: Float32s, upper: Float32s, share: float, out: Float64s) -> None:
    for k in range(len(out)):
        out[k] = lower[k] + share * (np.float64(upper[k]) - lower[k])


def ranking_scratch(longest: int) -> Float32s:
    """For `running_rank` over so many values, or fewer."""
    stretch = whole_vectors(max(_LEAST_STRETCH, 4 * longest))
    return aligned(2 * (stretch + 2 * whole_vectors(longest + 1)) * LANES)


@fused
def running_rank(
    values: Float32s, count: int, length: int, rank: int, ends: bool, scratch: Float32s,
    out: Float32s,
) -> None:  # fmt: skip
    """Of `length` values from `i - length // 2` on, the one of that rank, from 0 for the least.

    Each lane takes its own stretch of the series, and keeps its window in order as it slides.
    The scratch holds the series, the same with a stretch in each lane, and the ordered windows.
    """
    run_in, lanes = whole_vectors(length + 1), len(scratch) // 2
    ranked, longest = len(scratch) - run_in * LANES, lanes // LANES - 2 * run_in
    for first in range(0, count, longest * LANES):
        wanted = min(count - first, longest * LANES)
        stretch = whole_vectors(-(-wanted // LANES))
        for k in range(0, stretch * LANES + run_in, LANES):
            store(scratch, k, load_clipped(values, first - length // 2 + k, count))
        if ends == REFLECTED:
            _reflect(values, count, first - length // 2, wanted + length - 1, scratch)
        for step in range(0, stretch + run_in, LANES):
            transpose(scratch, stretch, step, scratch, LANES, lanes + step * LANES)
        for k in range(length + 1):
            store(scratch, ranked + k * LANES, splat(np.inf))
        leaving = splat(np.inf)
        for step in range(stretch + length - 1):
            _replace(scratch, ranked, length, leaving, load(scratch, lanes + step * LANES))
            if step >= length - 1:
                oldest = lanes + (step + 1 - length) * LANES
                leaving = load(scratch, oldest)
                store(scratch, oldest, load(scratch, ranked + rank * LANES))
        for step in range(0, stretch, LANES):
            transpose(scratch, LANES, lanes + step * LANES, scratch, stretch, step)
        for k in range(0, wanted, LANES):
            store_first(out, first + k, wanted - k, load(scratch, k))


@part
def _reflect(values: Float32s, count: int, start: int, wanted: int, out: Float32s) -> None:
    """`out` has so many values from `start`. Make those beyond the ends a mirror image."""
    period = max(2 * count - 2, 1)
    for first, stop in ((start, min(start + wanted, 0)), (count, start + wanted)):
        for k in range(first, stop):
            out[k - start] = values[min(k % period, -k % period)]


@part
def median_of_seven(values: Float32s, count: int, out: Float32s) -> None:
    """As `running_rank` with reflected ends, but sooner. `out` needs a vector and 6 to spare."""
    copy(values, 0, count, out, 3)
    _reflect(values, count, -3, count + 6, out)
    for at in range(0, count, LANES):
        a = b = c = d = splat(np.inf)  # the least four so far, in order
        for k in range(7):
            new = load(out, at + k)
            c, d = maximum(b, minimum(c, new)), maximum(c, minimum(d, new))
            a, b = minimum(a, new), maximum(a, minimum(b, new))
        store(out, at, d)


@part
def _replace(lists: Float32s, first: int, length: int, leaving: Vector, entering: Vector) -> None:
    """Each lane has a list in rising order, and then infinity."""
    below, here = splat(-np.inf), load(lists, first)
    for k in range(length):
        higher = load(lists, first + (k + 1) * LANES)
        kept = where(here < leaving, here, higher)
        store(lists, first + k * LANES, maximum(below, minimum(kept, entering)))
        below, here = kept, higher


@part
def copy_clipped(values: Float32s, start: int, count: int, out: Float32s) -> None:
    """So many from `start`, in whole vectors, with the end values repeated beyond the ends."""
    for k in range(0, count, LANES):
        store(out, k, load_clipped(values, start + k, len(values)))


@part
def mean_around(values: Float32s, at: int, count: int, length: int) -> Vector:
    """Of an odd number of values around each place. At the ends, of those that there are."""
    reach, even, odd = length // 2, splat(0), splat(0)
    if at >= reach and at + LANES + reach <= count:
        for k in range(at - reach, at + reach, 2):
            even, odd = even + load(values, k), odd + load(values, k + 1)
        return (even + odd + load(values, at + reach)) * (1 / length)
    for k in range(max(at - reach, -LANES), min(at + reach + 1, count)):
        even += load_between(values, k, -k, count - k)
    place = lane_numbers() + min(at, reach)  # as far as it matters, so that float32 holds it
    before, after = minimum(place, reach), minimum(count - 1 - at - lane_numbers(), reach)
    return even / maximum(before + after + 1.0, 1.0)


@part
def interpolate(places: Int64s, values: Float32s, known: int, count: int, out: Float32s) -> None:
    """At each whole place, from so many known ones: straight lines between, and level beyond."""
    last, level, k = -1, values[0], 0
    while k < known:
        if k + LANES <= known and places[k + LANES - 1] == last + LANES:  # no gap among these
            store(out, last + 1, load(values, k))
            k += LANES
        else:
            for between in range(last + 1, places[k]):
                out[between] = level + (values[k] - level) * (between - last) / (places[k] - last)
            out[places[k]] = values[k]
            k += 1
        last, level = places[k - 1], values[k - 1]
    for after in range(last + 1, count):
        out[after] = level


@part
def pick(values: Float32s, places: Int64s, count: int, out: Float32s) -> None:
    """The values at so many rising places. `out` may be `values`."""
    for first in range(0, count, LANES):
        if first + LANES <= count and places[first + LANES - 1] - places[first] == LANES - 1:
            store(out, first, load(values, places[first]))
        else:
            for k in range(first, min(first + LANES, count)):
                out[k] = values[places[k]]


@part
def copy(values: Float32s, first: int, count: int, out: Float32s, place: int) -> None:
    whole = count & -LANES
    for k in range(0, whole, LANES):
        store(out, place + k, load(values, first + k))
    store_first(out, place + whole, count - whole, load_first(values, first + whole, count - whole))


def running_mean(values: Floats | Mask, length: int) -> Float64s:
    """Of an odd number of values around each one. At the ends, of those that there are."""
    out = np.empty(len(values))
    _slide_mean(np.ascontiguousarray(values, float), length // 2, np.empty(len(values) + 1), out)
    return out


@fused
def _slide_mean(values: Float64s, reach: int, totals: Float64s, out: Float64s) -> None:
    total = totals[0] = 0.0
    for k in range(len(values)):
        total = totals[k + 1] = total + values[k]
    for k in range(len(values)):
        first, stop = max(k - reach, 0), min(k + reach + 1, len(values))
        out[k] = (totals[stop] - totals[first]) / (stop - first)

"""The public, checked form of the DTW kernel."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.downsampling import costs_by
from gpuecg.compute.packing import checked_beats, packed_beats
from gpuecg.errors import GpuecgError


def dtw_pairs(
    beats: Iterable[ArrayLike],
    pairs: ArrayLike,
    *,
    dtw: str = "exact",
    backend: str = "auto",
    lengths: ArrayLike | None = None,
) -> Floats:
    """Compute the dynamic time warping (DTW) cost of pairs of beats.

    A cost is the sum of squared differences along the best path with steps (1,1), (1,2), (2,1),
    (1,3) and (3,1): no square root, and no division by the path's length. A beat too short for
    any such path is padded at its end with zeros, just far enough.

    Parameters
    ----------
    beats : iterable of array_like
        One-dimensional arrays of any lengths, which are taken as float32. With `lengths`, a
        2-D array with a row a beat.
    pairs : array_like of int, shape (P, 2)
        The indices in `beats` of each pair.
    dtw : str
        "exact", or an approximation that first cuts each beat down to N adaptive segments
        ("adap:N") or N equal frames ("paa:N"), with N from 2 to 256.
    backend : {"auto", "cpu", "cuda"}
        Where the costs are computed. "auto" takes a GPU if one works.
    lengths : array_like of int, optional
        How many samples of each row are its beat. The rest may hold anything. This is the quick
        way, since a contiguous float32 array is used where it lies.

    Returns
    -------
    ndarray of float32, shape (P,)
        The cost of each pair.

    References
    ----------
    Syed Z (2009). Computational Methods for Physiological Data. PhD thesis, MIT, section 3.2.3.

    Chia C-C, Syed Z (2014). Scalable noise mining in long-term electrocardiographic time-series to
    predict death following heart attacks. doi:10.1145/2623330.2623702

    Examples
    --------
    A wave that only comes later costs nothing, and a taller one does:

    >>> import gpuecg
    >>> beat, later, taller = [0, 0, 1, 0, 0], [0, 0, 0, 1, 0, 0], [0, 0, 3, 0, 0]
    >>> gpuecg.dtw_pairs([beat, later, taller], [[0, 1], [0, 2]]).tolist()
    [0.0, 4.0]

    Packed, as the first five and six samples of two rows:

    >>> import numpy as np
    >>> rows = np.array([[*taller, np.nan], later], np.float32)
    >>> gpuecg.dtw_pairs(rows, [[0, 1]], lengths=[5, 6]).tolist()
    [4.0]
    """
    engine = choose_backend(backend)
    packed = checked_beats(beats) if lengths is None else packed_beats(beats, lengths)
    costs = costs_by(dtw, packed, _check_pairs(pairs, len(packed.lengths)), engine)
    if not np.isfinite(costs).all():
        raise GpuecgError("A DTW cost is too large for float32. Scale the beats down.")
    return costs


def _check_pairs(pairs: ArrayLike, count: int) -> Ints:
    indices = np.asarray(pairs)
    if indices.shape in ((0,), (0, 2)):
        return np.empty((0, 2), np.int64)
    if indices.ndim != 2 or indices.shape[1] != 2 or indices.dtype.kind not in "iu":
        raise GpuecgError(
            f"pairs has shape {indices.shape} and type {indices.dtype}. "
            "Give a (P, 2) array of integers, such as [[0, 1], [1, 2]]."
        )
    checked = np.ascontiguousarray(indices, np.int64)
    if checked.view(np.uint64).max() >= count:  # as unsigned, a negative index is huge
        faulty = indices.min() if indices.min() < 0 else indices.max()
        raise GpuecgError(
            f"pairs names beat {faulty}, but there are {count} beats. Number them from 0."
        )
    return checked

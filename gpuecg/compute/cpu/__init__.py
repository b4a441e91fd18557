"""The CPU back end: serial SIMD kernels, compiled by numba."""

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import AlignWithin, Band, BeatSet, Mixtures, SeriesSet
from gpuecg.compute.cpu import copies, dtw, lomb, mismatch, precluster
from gpuecg.compute.cpu.cover import CpuCover
from gpuecg.compute.cpu.segments import segment_pairs


class CpuBackend:
    name = "cpu"

    def upload(self, beats: BeatSet) -> BeatSet:
        return beats

    def smoothed(self, beats: BeatSet, length: int) -> BeatSet:
        return copies.smoothed(beats, length)

    def pick(self, beats: BeatSet, indices: Ints) -> tuple[BeatSet, BeatSet]:
        picked = copies.picked(beats, indices)
        return picked, picked

    def stand_ins(self, beats: BeatSet, members: Ints, radius: float) -> Ints:
        return precluster.stand_ins(beats, members, radius)

    def dtw_pairs(self, beats: BeatSet, pairs: Ints) -> Floats:
        return dtw.dtw_pairs(beats, pairs)

    def segment_pairs(self, segments: Floats, pairs: Ints) -> Floats:
        return segment_pairs(segments, pairs)

    def cover(self, beats: BeatSet, members: Ints) -> CpuCover:
        return CpuCover(beats, members)

    def centre_costs(self, beats: BeatSet, members: Ints, theta: float) -> AlignWithin:
        own = BeatSet(beats.samples, beats.starts[members], beats.lengths[members])
        return dtw.Aligner(own, int(own.lengths.max())).costs

    def expected_costs(self, beats: BeatSet, rows: Mixtures, columns: Mixtures) -> Floats:
        return mismatch.expected_costs(beats, rows, columns)

    def band_power(self, series: SeriesSet, band: Band) -> Floats:
        return lomb.band_power(series, band)

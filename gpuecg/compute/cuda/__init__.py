"""The CUDA back end. Importing it touches no CUDA; making a `CudaBackend` does."""

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.backend import AlignWithin, Band, BeatSet, Mixtures, SeriesSet
from gpuecg.compute.cuda import copies, dtw, lomb, mismatch, precluster
from gpuecg.compute.cuda.classes import DeviceBeats, upload
from gpuecg.compute.cuda.cover import CentreCosts, CudaCover
from gpuecg.compute.cuda.device import Device
from gpuecg.compute.cuda.segments import segment_pairs


class CudaBackend:
    """Threads may share one: each gets its own stream."""

    def __init__(self) -> None:
        self.device = Device()
        self.name = f"cuda ({self.device.name})"

    def upload(self, beats: BeatSet) -> DeviceBeats:
        with self.device.working():
            return upload(self.device, beats)

    def smoothed(self, beats: DeviceBeats, length: int) -> DeviceBeats:
        with self.device.working():
            return copies.smoothed(self.device, beats, length)

    def pick(self, beats: DeviceBeats, indices: Ints) -> tuple[BeatSet, DeviceBeats]:
        with self.device.working():
            return copies.pick(self.device, beats, indices)

    def stand_ins(self, beats: DeviceBeats, members: Ints, radius: float) -> Ints:
        with self.device.working():
            return precluster.stand_ins(self.device, beats, members, radius)

    def dtw_pairs(self, beats: DeviceBeats, pairs: Ints) -> Floats:
        with self.device.working():
            return dtw.dtw_pairs(self.device, beats, pairs)

    def segment_pairs(self, segments: Floats, pairs: Ints) -> Floats:
        with self.device.working():
            return segment_pairs(self.device, segments, pairs)

    def cover(self, beats: DeviceBeats, members: Ints) -> CudaCover:
        return CudaCover(self.device, beats, members)

    def centre_costs(self, beats: DeviceBeats, members: Ints, theta: float) -> AlignWithin:
        return CentreCosts(self.device, beats, members, theta)

    def expected_costs(self, beats: DeviceBeats, rows: Mixtures, columns: Mixtures) -> Floats:
        with self.device.working():
            return mismatch.expected_costs(self.device, beats, rows, columns)

    def band_power(self, series: SeriesSet, band: Band) -> Floats:
        with self.device.working():
            return lomb.band_power(self.device, series, band)

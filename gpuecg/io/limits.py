"""The most that gpuecg takes. A file beyond these is refused before memory is set aside for it."""

from gpuecg.errors import RecordError

MOST_DAYS = 31
MOST_CHANNELS = 1024
MOST_HEADER_BYTES = 1 << 20
MOST_BEAT_FILE_BYTES = 1 << 28
MOST_TEXT_BYTES = 1 << 33
MOST_ARRAY_BYTES = 1 << 32  # of a .mat or .npz file, which is held in memory
MOST_LIST_BYTES, MOST_LISTED = 1 << 26, 1_000_000  # of a list of paths
READ_BYTES = 1 << 24  # of a file at once, however many channels lie side by side in it
_GAP_ALLOWANCE_S, _GAP_FACTOR = 86_400, 10
_UNPACKED_ALLOWANCE_BYTES, _UNPACKED_FACTOR = 1 << 26, 100


def check_duration(duration_s: float) -> None:
    if not duration_s <= MOST_DAYS * 86_400:
        raise RecordError(
            f"It would last {duration_s / 86_400:.3g} days, and the limit is {MOST_DAYS}. "
            "Check its sampling rate, or score a part with --hours."
        )


def check_channels(count: int) -> None:
    if not 0 <= count <= MOST_CHANNELS:
        raise RecordError(
            f"It claims {count} channels, and the limit is {MOST_CHANNELS}. Export the ECG alone."
        )


def check_size(size: int, most: int, what: str) -> None:
    if size > most:
        raise RecordError(
            f"{what} has {size:,} bytes, and the limit is {most:,}. Is it the right file?"
        )


def check_unpacked(size: int, packed_size: int, most: int) -> None:
    """No ECG packs a hundredfold, so a small file cannot fill the memory or the disk."""
    most = min(most, _UNPACKED_FACTOR * packed_size + _UNPACKED_ALLOWANCE_BYTES)
    if size > most:
        raise RecordError(
            f"It unpacks to over {most:,} bytes, which is the limit for a file of its size and "
            "kind. If it is a recording, save it unpacked, as EDF or .npy."
        )


def check_samples(count: int, file_size: int) -> None:
    """Of an array that is read a piece at a time, and may be packed within its file."""
    check_unpacked(2 * count, file_size, 2 * file_size + MOST_TEXT_BYTES)


def check_gaps(recorded_s: float, span_s: float) -> None:
    """A gap takes memory and no room in the file, so the data must bear out its length."""
    if not span_s <= _GAP_FACTOR * recorded_s + _GAP_ALLOWANCE_S:
        raise RecordError(
            f"It spreads {recorded_s / 3600:.3g} h of signal over {span_s / 3600:.3g} h, which is "
            "nearly all gap. Correct its times, or split it into several files."
        )

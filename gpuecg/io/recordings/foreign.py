"""Formats of ECG that gpuecg knows by name, and does not read."""

import re
from pathlib import Path

from gpuecg.io.reading import first_bytes

_START_BYTES = 4096
_XML = rb"(?s)\A(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<"
# A pattern for the file's first bytes without their NULs, in case it is UTF-16; or its extensions.
_FORMATS = {
    "HL7 aECG": (_XML + rb"(.*<)?(\w+:)?AnnotatedECG\b", ()),
    "Philips XML": (_XML + rb"(.*<)?restingecgdata\b", ()),
    "GE MUSE XML": (_XML + rb"(.*<)?(RestingECG|MuseInfo)\b", ()),
    "BrainVision": (rb"\A.{0,3}Brain ?Vision\b.{0,40}(Header|Marker) File", (".vhdr", ".vmrk")),
    "BIOPAC AcqKnowledge": (b"", (".acq",)),
    "DICOM": (b"", (".dcm", ".dicom")),
    "SCP-ECG": (b"", (".scp",)),
}
_MARKS = {"DICOM": (128, b"DICM"), "SCP-ECG": (16, b"SCPECG")}


def foreign_format(path: Path) -> str | None:
    start, suffix = first_bytes(path, _START_BYTES), path.suffix.lower()
    for name, (place, mark) in _MARKS.items():
        if start.startswith(mark, place):
            return name
    if suffix == ".eeg" and path.with_suffix(".vhdr").exists():
        return "BrainVision"
    text = start.replace(b"\0", b"")
    for name, (pattern, suffixes) in _FORMATS.items():
        if suffix in suffixes or (pattern and re.match(pattern, text)):
            return name
    return None


def is_xml(path: Path) -> bool:
    start = first_bytes(path, _START_BYTES).replace(b"\0", b"")
    return bool(re.match(_XML + (b"" if path.suffix.lower() == ".xml" else rb"\?xml"), start))

"""Text as people, Windows and spreadsheets save it."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY = "cp1252"


def encoding_of(start: bytes) -> str:
    """`start` is the file or its beginning. What is not Unicode is taken as Western European."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:4096:2], start[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    wide = len(text) - len(text.encode("ascii", "ignore"))
    return LEGACY if 3 * text.count("\ufffd") > wide else "utf-8-sig"  # it may have a stray byte


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data), errors="replace")

"""What an annotation's code or words stand for. Each kind of mark is one letter."""

import re
from functools import lru_cache

from gpuecg.recording import ASYSTOLE, FIBRILLATION, IRREGULAR, PACED, SINUS, SVT, VF, VT

LABELS = "NSVPQ"
UNLABELLED = "b"  # a beat of no stated class
LOST = "|"  # artefact, or flutter waves: the beats on its two sides are not adjacent
QUALITY = "~"  # the same, and its note says whether the signal is readable from here on
RHYTHM = "+"  # its note names the rhythm from here on
OTHER = "-"  # it says nothing of the beats: a wave, an ST change, a comment
UNKNOWN = "?"
ENDS_OF = {VF: ("[", "]"), ASYSTOLE: ("<", ">")}  # the start and the end of a spell with no beats

# Notes that gpuecg writes, and reads back.
NOISY, UNREADABLE, CLEAN, CLASSES = "noisy", "unreadable", "clean", "labels: "
NO_RHYTHM, PAUSE = "unknown", "pause"
WORDS_OF_END = {"[": "vf starts", "]": "vf ends", "<": "asystole starts", ">": "asystole ends"}

_WFDB_CODES = {
    "N": "NLRB", "S": "AaJSejn", "V": "VrEF", "P": "/f", "Q": "Q?",
    LOST: "|!", "[": "[", "]": "]",
    QUALITY: "~", RHYTHM: "+", OTHER: 'sT*D"=p^tu@x()',
}  # fmt: skip
KIND_OF_CODE = {code: kind for kind, codes in _WFDB_CODES.items() for code in codes}
LABEL_OF_CODE = {code: kind for code, kind in KIND_OF_CODE.items() if kind in LABELS}
_EARLY = r"(premature|ectopic|escape|aberrant|aberrated)"
_BEAT = r"( (beat|contraction|complex|ectopy|extrasystole))?"
_WORDS = {
    "N": rf"(normal|normal sinus|sinus|nsr|[lr]?bbb|(left |right )?bundle branch block){_BEAT}",
    "S": r"pac|ap[bc]|spb|sve[bs]?|svp[bc]|psvc|pjc"
    rf"|({_EARLY} )?(supraventricular|atrial|junctional|nodal)( {_EARLY})?{_BEAT}",
    "V": rf"v|pvc|vp[bc]|ve[bs]?|(({_EARLY} )?ventricular( {_EARLY})?|fusion){_BEAT}",
    "P": rf"p|(paced?|pacemaker|pacing){_BEAT}",
    "Q": rf"u|(unknown|unclassified|unclassifiable|questionable){_BEAT}",
    UNLABELLED: r"r ?(peak|wave|onset|point)|qrs|beat|heartbeat",
    OTHER: PAUSE,
    **WORDS_OF_END,
    LOST: r"x|art[ei]fact|noise|gap|(lost|missed|missing) beats?|unreadable",
}
# By WFDB's name. Bigeminy, trigeminy and block do not say what the atria do, nor does an end.
_SILENT_RHYTHMS = rf"b|t|bi{{1,3}}|{NO_RHYTHM}|.*\)"
_RHYTHMS = {
    SINUS: r"n|n?sr|sbr|sab|ab|prex|(normal )?sinus( rhythm| (brady|tachy)cardia)?|normal",
    FIBRILLATION: r"af|a ?fib|atrial fibrillation",
    IRREGULAR: r"irr",
    "AFL": r"afl|atrial flutter",
    SVT: r"svta?|at|(supraventricular|atrial) tachycardia",
    "NOD": r"nod|j|jr|(junctional|nodal) rhythm",
    PACED: r"p|pm|paced rhythm",
    VT: r"(ns)?vt|ivr|ver|ventricular tachycardia",
    VF: r"vf|vfl|vfib|ventricular (fibrillation|flutter)",
    ASYSTOLE: r"asys|asystole",
    "NOISE": r"noise",
    "": _SILENT_RHYTHMS,
}


@lru_cache(maxsize=1024)
def kind_of_mark(text: str) -> str:
    """From one of WFDB's codes, another system's letter, or words such as PVC."""
    return KIND_OF_CODE.get(text.strip()) or _first_match(_WORDS, text) or UNKNOWN


@lru_cache(maxsize=1024)
def rhythm_named(text: str) -> str | None:
    """None if it is not understood, and empty if it leaves the sinus rhythm open."""
    return _first_match(_RHYTHMS, text.strip().removeprefix("("))


def _first_match(patterns: dict[str, str], text: str) -> str | None:
    words = " ".join(re.split(r"[\s_-]+", text.strip().lower()))
    return next((name for name, form in patterns.items() if re.fullmatch(form, words)), None)

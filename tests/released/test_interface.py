"""What was released keeps working. A listing is never edited: each release adds its own."""

from pathlib import Path

import pytest

import gpuecg
from tests.released import interface

RELEASED = {
    line for path in Path(__file__).parent.glob("*.txt") for line in path.read_text().splitlines()
}
TABLES = {line for line in RELEASED if line.startswith("table ")}


def broken_calls():
    return interface.broken(RELEASED - TABLES, {*interface.python_names(), *interface.commands()})


def test_every_released_name_argument_field_command_and_flag_is_there():
    assert len(RELEASED - TABLES) > 500
    assert broken_calls() == []


def test_every_released_column_is_there(demo, tmp_path):
    assert len(TABLES) > 400
    assert interface.broken(TABLES, set(interface.table_columns(demo, tmp_path))) == []


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda beats, pairs, *, lengths=0, dtw="", backend="", more=0: 0, None),
        (lambda beats, pairs, *, lengths=0, dtw="": 0, "call dtw_pairs takes backend"),
        (lambda pairs, beats, *, dtw="", backend="": 0, "call dtw_pairs takes beats at position 0"),
        (lambda beats, pairs, *, lengths=0, dtw, backend="": 0, "call dtw_pairs requires dtw"),
        (
            lambda beats, pairs, more, *, lengths=0, dtw="", backend="": 0,
            "call dtw_pairs requires more",
        ),
    ],
)
def test_a_break_is_noticed_and_an_addition_is_none(monkeypatch, changed, fault):
    monkeypatch.setitem(vars(gpuecg), "dtw_pairs", changed)
    assert broken_calls()[:1] == ([fault] if fault else [])

"""Other programs read these formats. A later release may add to one, and change nothing."""

import io

import pytest

from rtpitch import Frame, Interval, Pitch, Reading, TunerUpdate, TuningSystem, find_notes
from rtpitch.export.writers import FrameWriter, NoteTable
from rtpitch.live.tuner_lines import tuner_line

SYSTEM = TuningSystem()
PITCHES = Pitch(220.0, 0.5, -30.0, 0), Pitch(440.3, 0.97, -21.0, 1)


def written(make, frames):
    writer = make(file := io.BytesIO(), SYSTEM)
    frames = [Frame(time, pitches, None, None, None) for time, pitches in frames]
    writer.add_frames(frames)
    for note in find_notes(frames):
        writer.add_note(note)
    writer.finish(frames[-1].time)
    return file.getvalue().decode()


@pytest.mark.parametrize(
    ("name", "text"),
    {
        "f0": "1.22\n1.23\t220.000\t440.300\n",
        "csv": "time,frequency,confidence,note,cents,level_db\n"
        "1.23,220.000,0.500,A3,0.0,-30.0\n1.23,440.300,0.970,A4,1.2,-21.0\n",
        "jsonl": '{"time": 1.22, "pitches": []}\n{"time": 1.23, "pitches": ['
        '{"hz": 220.000, "note": "A3", "cents": 0.0, "confidence": 0.500, "level_db": -30.0}, '
        '{"hz": 440.300, "note": "A4", "cents": 1.2, "confidence": 0.970, "level_db": -21.0}]}\n',
    }.items(),
)
def test_frames(name, text):
    assert written(lambda *to: FrameWriter(name, *to), [(1.22, ()), (1.23, PITCHES)]) == text


def test_notes():
    assert written(NoteTable, [(n / 100, PITCHES) for n in range(100, 110)]) == (
        "start,end,frequency,note,cents,level_db,confidence\n"
        "1.00,1.10,220.000,A3,0.0,-30.0,0.500\n1.00,1.10,440.300,A4,1.2,-21.0,0.970\n"
    )


def test_the_tuner():
    readings = (
        Reading(SYSTEM.nearest(110), 110.5, True),
        Reading(SYSTEM.nearest(165), None, False),
    )
    update = TunerUpdate(2.0, readings, (Interval("A2", "E3", "5th", -2.5, -0.5),))
    line = (
        '{"time": 2.0, "readings": [{"target": "A2", "hz": 110.5, "cents": 7.851, '
        '"certain": true}, '
        '{"target": "E3", "hz": null, "cents": null, "certain": false}]'
    )
    assert tuner_line(update, chord=False) == line + "}\n"
    assert tuner_line(update, chord=True) == line + (
        ', "intervals": [{"low": "A2", "high": "E3", "name": "5th", '
        '"from_pure": -2.5, "from_temperament": -0.5}]}\n'
    )

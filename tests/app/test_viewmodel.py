from itertools import permutations

import numpy as np
import pytest

from rtpitch import TuningSystem
from rtpitch.app.history import RecentHistory
from rtpitch.app.viewmodel.cards import PLACES, CardRow
from rtpitch.app.viewmodel.model import describe_note, has_fixed_pitch
from rtpitch.app.viewmodel.recorded import RecordingViewModel
from rtpitch.app.viewmodel.voices import _cheapest_assignment
from rtpitch.units import to_midi
from tests.notes import note, together

SYSTEM = TuningSystem()
# Soprano, alto, tenor and bass. The parts often move onto a pitch that another has just left.
CHORALE = [
    (72, 67, 64, 48), (71, 67, 62, 55), (69, 64, 60, 57), (67, 64, 59, 52),
    (65, 60, 57, 53), (67, 62, 59, 43), (72, 64, 55, 48), (74, 65, 57, 50),
]  # fmt: skip


class Notes(list):
    revision = 0

    def between(self, start_s, stop_s):
        found = [each for each in self if each.start <= stop_s and each.end > start_s]
        return sorted(found, key=lambda each: (each.start, each.hz))

    def changed_since(self, _):
        return self.changed

    def swap(self, old, new):
        self[self.index(old)] = new
        self.changed = old.start, old.end
        self.revision += 1


def model_of(notes):
    history = RecentHistory(1)
    return RecordingViewModel(notes, lambda: history, SYSTEM)


def chorale(seconds=0.6):
    chords = (together(i * seconds, (i + 1) * seconds, keys) for i, keys in enumerate(CHORALE))
    return Notes(each for chord in chords for each in chord)


def watch(notes, until_s):
    """The row of cards, ten times a second."""
    model, row = model_of(Notes(notes)), CardRow()
    for time_s in np.arange(0.05, until_s, 0.1):
        row.update(time_s, model.sounding(time_s), model.chord_at(time_s), SYSTEM)
        yield row


def test_each_part_keeps_one_colour():
    colours = np.reshape([shown.colour for shown in model_of(chorale()).shown_notes(0, 9)], (-1, 4))
    assert len(set(colours[0])) == 4 and (colours == colours[0]).all()


def test_a_melody_keeps_one_colour_through_leaps_rests_and_overlaps():
    keys = 60, 72, 71, 64, 55, 67, 69
    melody = Notes(note(i + (i > 3) * 2, i + (i > 3) * 2 + 1.1, key) for i, key in enumerate(keys))
    assert {shown.colour for shown in model_of(melody).shown_notes(0, 20)} == {0}


def test_an_edit_changes_the_chord_and_no_other_notes_colour():
    model = model_of(notes := chorale())
    before = {shown.note: shown.colour for shown in model.shown_notes(0, 9)}
    assert model.chord_at(0.3) == "C"
    notes.swap(note(0, 0.6, 64), note(0, 0.6, 63))
    assert model.take_changes().notes == (0, 0.6)
    assert model.chord_at(0.3) == "Cm"
    assert all(
        before.get(shown.note, shown.colour) == shown.colour for shown in model.shown_notes(0, 9)
    )
    assert "D#4" in [habit.target.name for habit in model.intonation().habits()]


def test_a_chord_that_spans_two_stretches_is_one():
    (span,) = model_of(Notes(together(6, 19, [48, 64, 67]))).chords(0, 30)
    assert (span.start, span.end) == (6, 19)


def test_a_held_note_keeps_its_place_as_others_come_and_go():
    others = [note(0.3 + 0.5 * i, 0.7 + 0.5 * i, key) for i, key in enumerate([48, 72, 55, 76, 43])]
    rows = watch([note(0, 3, 60), *others], 3)
    places = {[card and card.name for card in row.places].index("C4") for row in rows}
    assert places == {PLACES // 2}


def test_a_chorale_stays_on_cards_from_low_to_high():
    for row in watch(chorale(), 4.8):
        shown = [card.hz for card in row.places if card and card.sounding]
        assert len(shown) == 4 and shown == sorted(shown) and row.chord


def test_a_card_lingers_and_then_goes():
    cards = [row.places[PLACES // 2] for row in watch([note(0, 1, 60)], 2.2)]
    assert [card and card.sounding for card in cards[9::6]] == [True, False, None]


@pytest.mark.parametrize(
    ("notes", "dense"),
    [
        (chorale(seconds=0.3), True),
        (together(0, 2.4, [40, 47, 52, 56, 59, 64]), True),
        ([note(i / 10, (i + 1) / 10, 60 + i % 7) for i in range(24)], False),
    ],
    ids=["quick chords", "six strings", "a quick melody"],
)
def test_dense_music_gives_way_to_the_keyboard(notes, dense):
    *_, row = watch(notes, 2.4)
    assert row.dense == dense and any(row.places) != dense


def test_a_cards_cents_stand_still_through_a_vibrato():
    rows = watch([note(0, 2, 57.15, vibrato_cents=45)], 2)
    cards = [row.sounding[0] for row in rows][4:]
    assert {card.name for card in cards} == {"A3"}
    assert [card.cents for card in cards] == pytest.approx([15] * len(cards), abs=4)


def test_a_note_in_words():
    assert describe_note(note(1, 2.5, 56.88), SYSTEM) == ["A3, 12¢ flat, 1.50 s"]
    assert describe_note(note(0, 2, 57, vibrato_cents=40), SYSTEM)[1].startswith(
        "vibrato 5.5 Hz, ±4"
    )


def test_colours_stay_put_when_the_notes_are_found_again():
    notes, histories = chorale(), [RecentHistory(1)]
    model = RecordingViewModel(notes, lambda: histories[-1], SYSTEM)
    before = [shown.colour for shown in model.shown_notes(0, 9)]
    # The new analysis starts each note a little later, and finds a low one before them all.
    later = [note(each.start + 0.04, each.end, to_midi(each.hz)) for each in notes]
    notes[:] = [note(0.01, 4.8, 36), *later]
    histories.append(RecentHistory(1))
    model.take_changes()
    assert [shown.colour for shown in model.shown_notes(0, 9)][1:] == before


def test_voices_are_shared_out_at_the_least_cost():
    for costs in np.random.default_rng(0).random((20, 4, 6)):
        best = min(permutations(range(6), 4), key=lambda columns: costs[range(4), columns].sum())
        assert _cheapest_assignment(costs.tolist()) == list(best)


@pytest.mark.parametrize(
    ("voices", "scatter_cents", "vibrato_cents", "fixed"),
    [(4, 1, 0, True), (4, 8, 0, False), (4, 1, 30, False), (1, 1, 0, False)],
    ids=["a piano", "a choir", "a string quartet", "a steady clarinet"],
)
def test_only_a_keyboard_has_fixed_pitch(voices, scatter_cents, vibrato_cents, fixed):
    random = np.random.default_rng(0)
    notes = [
        note(i, i + 0.9, key + random.normal(0, scatter_cents / 100), vibrato_cents=vibrato_cents)
        for i, keys in enumerate(4 * CHORALE)
        for key in keys[:voices]
    ]
    assert has_fixed_pitch(notes) == fixed

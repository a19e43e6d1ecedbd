"""The row of cards: which notes it shows, and where, so that the eye can rest on them."""

from collections import deque
from collections.abc import Sequence
from itertools import combinations, permutations
from math import inf
from typing import NamedTuple

import numpy as np

from rtpitch.app.history import FRAME_RATE
from rtpitch.app.viewmodel.model import ShownNote
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note

PLACES = 5
_MIDDLE = PLACES // 2
_MIN_AGE_S = 0.06  # a blip earns no card
_RENAMED_CENTS = 70
_LINGER_S = 0.8
_CHORD_LINGER_S = 0.7
_JUMP_S = 1.0  # a playhead that moves farther has been put elsewhere

_STEADYING_FRAMES = 32  # a Hann window this long all but removes a vibrato, and lags by half of it
_WEIGHTS = np.hanning(_STEADYING_FRAMES + 2)[1:-1]
_AGES_S = np.arange(_STEADYING_FRAMES) / FRAME_RATE

# Music is dense when there are too many notes for the places, or they come too fast to be read.
_BUSY_WINDOW_S = 3.0
_BUSY_NOTES = 15  # in that time; fewer can be read however short they are
_BUSY_VOICES = 1.7  # sounding on average: a melody keeps its card at any speed
_READABLE_S = 0.36  # the mean life of a card
_CROWDED_S = 0.25  # for which there are too many notes: more rides out a ghost
_DENSE_HOLD_S = 4.0

# What a placing costs.
_OUT_OF_ORDER = 4.0  # for each pair of sounding notes with the lower to the right
_LEFT_ITS_PLACE = 2.0  # for a voice or a repeated note that shows elsewhere than it just did
_OFF_CENTRE = 0.1


class Card(NamedTuple):
    """What one card says. It is not `sounding` while it lingers after its note."""

    name: str
    cents: int | None  # None for a note that the user added where nothing was heard
    hz: float
    colour: int
    target_hz: float
    sounding: bool = True


class _Held(NamedTuple):
    """A card in its place, with its note and the time at which that was last heard."""

    card: Card
    shown: ShownNote
    heard_s: float


class _Tally(NamedTuple):
    """A count of the new notes, and of the seconds of cards shown, between two updates."""

    time_s: float
    new_notes: int
    card_seconds: float


def _steadied(note: Note, time_s: float) -> float:
    """A note's mean pitch in Hz over the third of a second before a time."""
    times = min(time_s, note.end) - _AGES_S
    count = max(min(int((times[0] - note.start) * FRAME_RATE), _STEADYING_FRAMES), 1)
    weights = _WEIGHTS[:count]
    return float(np.interp(times[:count], note.times, note.curve_hz) @ weights / weights.sum())


def _read(shown: ShownNote, hz: float, system: TuningSystem) -> Card:
    """The card for a note at this pitch. It keeps its name until the pitch has plainly left it."""
    note, colour, target = shown
    if abs(target.cents(hz)) >= _RENAMED_CENTS and note.named_hz == note.hz:  # unless the user's
        target = system.nearest(hz)
    cents = round(target.cents(hz)) if note.is_measured else None
    return Card(target.name, cents, hz, colour, target.hz)


class CardRow:
    """The cards of the notes that sound, each in one of five places.

    A card keeps its place while its note sounds, and then lingers with the whole note's cents.

    Attributes:
        places: a card or None for each, left to right.
        sounding: low to high, with or without a place.
        dense: whether the cards give way to a keyboard.
        chord, chord_sounds: the name of the latest chord, and whether it is still heard.
    """

    def __init__(self) -> None:
        self._time_s = -inf
        self._clear()

    def _clear(self) -> None:
        self._held: list[_Held | None] = [None] * PLACES
        self._lately: deque[_Tally] = deque()
        self._roomy_s = -inf
        self._dense_until_s = -inf
        self._chord_heard_s = -inf
        self.places: list[Card | None] = [None] * PLACES
        self.sounding: list[Card] = []
        self.dense = False
        self.chord = ""
        self.chord_sounds = False

    def update(
        self,
        time_s: float,
        notes: Sequence[ShownNote],
        chord: str,
        system: TuningSystem,
        *,
        paused: bool = False,
    ) -> None:
        """Show the `notes` that sound at a time. While `paused`, each has its overall pitch."""
        if paused or not 0 <= time_s - self._time_s < _JUMP_S:
            self._clear()
            self._time_s = time_s
        elapsed_s = time_s - self._time_s
        self._time_s = time_s
        cards = {}
        for shown in notes:
            note = shown.note
            if note.end - note.start >= _MIN_AGE_S:
                card = _read(shown, note.hz if paused else _steadied(note, time_s), system)
                cards[card.name] = _Held(card, shown, time_s)
        new_names = cards.keys() - {card.name for card in self.sounding}
        self.sounding = sorted((held.card for held in cards.values()), key=lambda card: card.hz)
        self._weigh_density(_Tally(time_s, len(new_names), len(cards) * elapsed_s))
        if self.dense:
            self._held = [None] * PLACES
        else:
            self._place(cards, system)
        self.places = [held and held.card for held in self._held]
        self.chord_sounds = bool(chord)
        if chord:
            self._chord_heard_s = time_s
        if chord or time_s - self._chord_heard_s > _CHORD_LINGER_S:
            self.chord = chord

    def _weigh_density(self, tally: _Tally) -> None:
        now_s = tally.time_s
        self._lately.append(tally)
        while self._lately[0].time_s < now_s - _BUSY_WINDOW_S:
            self._lately.popleft()
        notes = sum(tally.new_notes for tally in self._lately)
        card_seconds = sum(tally.card_seconds for tally in self._lately)
        many = notes >= _BUSY_NOTES and card_seconds >= _BUSY_VOICES * _BUSY_WINDOW_S
        if len(self.sounding) <= PLACES:
            self._roomy_s = now_s
        if (many and card_seconds < _READABLE_S * notes) or now_s - self._roomy_s > _CROWDED_S:
            self._dense_until_s = now_s + _DENSE_HOLD_S
        self.dense = now_s < self._dense_until_s

    def _place(self, unplaced: dict[str, _Held], system: TuningSystem) -> None:
        now_s = self._time_s
        for place, held in enumerate(self._held):
            if held is None:
                continue
            if again := unplaced.pop(held.card.name, None):
                self._held[place] = again
            elif now_s - held.heard_s > _LINGER_S:
                self._held[place] = None
            elif held.card.sounding:
                whole = _read(held.shown, held.shown.note.hz, system)
                self._held[place] = held._replace(card=whole._replace(sounding=False))
        if not unplaced:
            return
        new = [held.card for held in unplaced.values()]
        free = [place for place, held in enumerate(self._held) if not (held and held.card.sounding)]
        del new[len(free) :]
        best = min(permutations(free, len(new)), key=lambda places: self._cost(new, places))
        for card, place in zip(new, best, strict=True):
            self._held[place] = unplaced[card.name]

    def _cost(self, new: list[Card], places: Sequence[int]) -> float:
        shown = {place: held.card for place, held in enumerate(self._held) if held}
        row = {place: card for place, card in shown.items() if card.sounding}
        row.update(zip(places, new, strict=True))
        if len(row) == 1 and len(shown) <= 2:  # a melody belongs in the middle
            return abs(places[0] - _MIDDLE)
        left_to_right = [row[place].hz for place in sorted(row)]
        cost = _OUT_OF_ORDER * sum(left > right for left, right in combinations(left_to_right, 2))
        for card, place in zip(new, places, strict=True):
            cost += _OFF_CENTRE * abs(place - _MIDDLE)
            if place not in shown or shown[place].colour != card.colour:
                cost += _LEFT_ITS_PLACE
        return cost

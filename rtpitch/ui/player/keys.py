"""The player's commands: for each, its text, its keys, what it does and when it is offered.

To add one, add a row. A row that edits calls the `Editor` directly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from rtpitch.app.player.editor import Editor
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.session import Session
from rtpitch.tracking.notes.note import HOP_S
from rtpitch.ui.dialogs import ask_to_rename
from rtpitch.ui.player.exporting import Exporting
from rtpitch.ui.player.navigator import Navigator
from rtpitch.ui.player.playback_bar import PlaybackBar
from rtpitch.ui.player.saving import Saving

_SKIP_S = 5
_NUDGE_S = 2 * HOP_S


class PlayerParts(NamedTuple):
    """The objects that the window has for one open recording, which a command can use."""

    session: Session
    recording: OpenRecording
    editor: Editor
    navigator: Navigator
    bar: PlaybackBar
    saving: Saving
    exporting: Exporting


@dataclass(frozen=True)
class PlayerCommand:
    """One entry of a menu.

    Attributes:
        keys: its shortcuts, with spaces between them.
        run: does it, or raises `Refused`.
        is_offered: whether it is enabled. A disabled command leaves its keys to other controls.
    """

    text: str
    keys: str
    run: Callable[[PlayerParts], object]
    is_offered: Callable[[PlayerParts], object] = lambda _: True


def _shows_notes(p: PlayerParts) -> bool:
    """Whether the notes are in view. Edits require that, so that nothing is changed unseen."""
    return not (p.session.tuner_shown or p.session.transport_shown)


def _has_selection(p: PlayerParts) -> bool:
    return bool(p.editor.selected)


def _shows_selection(p: PlayerParts) -> bool:
    return _has_selection(p) and _shows_notes(p)


def _undo(p: PlayerParts) -> None:
    if p.editor.undo():
        p.navigator.reveal()


def _redo(p: PlayerParts) -> None:
    if p.editor.redo():
        p.navigator.reveal()


def _add_note(p: PlayerParts) -> None:
    time_s = p.navigator.playhead_s
    p.editor.add_strongest(time_s, otherwise_midi=p.navigator.middle_midi)
    p.navigator.chose_at(time_s)
    p.navigator.reveal()


def _rename_marker(p: PlayerParts) -> None:
    ask_to_rename(p.bar, p.editor, p.editor.nearest_marker(p.navigator.playhead_s))


def _transposing(text: str, keys: str, semitones: int) -> PlayerCommand:
    def transpose(p: PlayerParts) -> None:
        p.editor.transpose(semitones)
        p.navigator.present()

    return PlayerCommand(text, keys, transpose, _shows_selection)


def _nudging(text: str, keys: str, start_by_s: float, end_by_s: float) -> PlayerCommand:
    return PlayerCommand(
        text, keys, lambda p: p.editor.move_ends(start_by_s, end_by_s), _shows_selection
    )


CommandMenu = list[PlayerCommand | None]
"""A menu's commands in order. None is a separator."""

UNDO = PlayerCommand(
    "Undo", "Ctrl+Z", _undo, lambda p: p.editor.notes.last_edit or p.recording.rhythm.taps
)
REDO = PlayerCommand("Redo", "Ctrl+Shift+Z Ctrl+Y", _redo, lambda p: p.editor.notes.next_edit)
PLAY = PlayerCommand("Play or pause", "P", lambda p: p.bar.play.click())
CORRECTING = [
    PlayerCommand("Delete", "Delete Backspace", lambda p: p.editor.delete(), _shows_selection),
    PlayerCommand("Merge", "J", lambda p: p.editor.merge(), _shows_selection),
    _transposing("Up a semitone", "Up", 1),
    _transposing("Down a semitone", "Down", -1),
    _transposing("Up an octave", "Ctrl+Up", 12),
    _transposing("Down an octave", "Ctrl+Down", -12),
]
HEARING = [
    PlayerCommand("Hear as tones", "V", lambda p: p.navigator.hear_tones(), _has_selection),
    PlayerCommand(
        "Hear in the recording", "Shift+V", lambda p: p.navigator.hear_recording(), _has_selection
    ),
    PlayerCommand(
        "Loop the selection", "Shift+L", lambda p: p.navigator.loop_selection(), _has_selection
    ),
]
FILE: CommandMenu = [
    PlayerCommand("Save", "Ctrl+S", lambda p: p.saving.save()),
    PlayerCommand("Save as…", "Ctrl+Shift+S", lambda p: p.saving.save_as()),
    PlayerCommand(
        "Save the sound as…",
        "",
        lambda p: p.saving.save_sound_as(),
        lambda p: p.recording.temporary,
    ),
    PlayerCommand(
        "Revert",
        "",
        lambda p: p.saving.revert(),
        lambda p: p.recording.unsaved and not p.recording.temporary,
    ),
    PlayerCommand("Export…", "Ctrl+E", lambda p: p.exporting.ask()),
]
EDIT: CommandMenu = [
    UNDO,
    REDO,
    None,
    PlayerCommand("Next note", "N", lambda p: p.navigator.select_neighbour(1)),
    PlayerCommand("Previous note", "Shift+N", lambda p: p.navigator.select_neighbour(-1)),
    PlayerCommand(
        "Select the next note too", "Ctrl+N", lambda p: p.navigator.select_neighbour(1, extend=True)
    ),
    PlayerCommand("Select all", "Ctrl+A", lambda p: p.navigator.select_all()),
    None,
    PlayerCommand(
        "Split at the playhead",
        "X",
        lambda p: p.editor.split_near(p.navigator.playhead_s),
        _shows_notes,
    ),
    PlayerCommand("Add a note at the playhead", "G Insert", _add_note, _shows_notes),
    *CORRECTING,
    _nudging("Start earlier", "Alt+Left", -_NUDGE_S, 0),
    _nudging("Start later", "Alt+Right", _NUDGE_S, 0),
    _nudging("End earlier", "Ctrl+Left", 0, -_NUDGE_S),
    _nudging("End later", "Ctrl+Right", 0, _NUDGE_S),
    None,
    PlayerCommand("Find the other notes again", "", lambda p: p.recording.find_notes_again()),
]
PLAYER: CommandMenu = [
    PLAY,
    PlayerCommand("Back 5 seconds", "Left", lambda p: p.navigator.skip(-_SKIP_S)),
    PlayerCommand("On 5 seconds", "Right", lambda p: p.navigator.skip(_SKIP_S)),
    PlayerCommand("Back one frame", ",", lambda p: p.navigator.skip(-HOP_S)),
    PlayerCommand("On one frame", ".", lambda p: p.navigator.skip(HOP_S)),
    PlayerCommand("To the start", "Home", lambda p: p.navigator.seek(0)),
    None,
    PlayerCommand("Loop", "L", lambda p: p.bar.loop.click()),
    PlayerCommand("Speed…", "S", lambda p: p.bar.speed.showPopup()),
    PlayerCommand("Hear the recording or tones…", "H", lambda p: p.bar.mix.showPopup()),
    None,
    *HEARING,
    None,
    PlayerCommand(
        "Add or remove a marker", "K", lambda p: p.editor.toggle_marker(p.navigator.playhead_s)
    ),
    PlayerCommand("Rename the marker…", "Shift+K", _rename_marker),
    PlayerCommand("Previous marker", "PgUp", lambda p: p.navigator.to_marker(-1)),
    PlayerCommand("Next marker", "PgDown", lambda p: p.navigator.to_marker(1)),
]

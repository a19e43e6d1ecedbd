"""The player's menus: each command's text, its keys, and what it does to the open recording."""

from collections.abc import Callable
from typing import NamedTuple

from rtpitch.tracking.notes.note import HOP_S
from rtpitch.ui.player.commands import Commands
from rtpitch.ui.player.exporting import Exporting
from rtpitch.ui.player.saving import Saving
from rtpitch.ui.player.transport import Transport

_SKIP_S = 5
_NUDGE_S = 2 * HOP_S


class Parts(NamedTuple):
    """What the window has for one open recording."""

    commands: Commands
    transport: Transport
    saving: Saving
    exporting: Exporting


Table = list[tuple[str, str, Callable[[Parts], object]] | None]
"""None is a separator."""

FILE: Table = [
    ("Save", "Ctrl+S", lambda p: p.saving.save()),
    ("Save as…", "Ctrl+Shift+S", lambda p: p.saving.save_as()),
    ("Save the sound as…", "", lambda p: p.saving.save_sound_as()),
    ("Revert", "", lambda p: p.saving.revert()),
    ("Export…", "Ctrl+E", lambda p: p.exporting.ask()),
]
HISTORY: Table = [
    ("Undo", "Ctrl+Z", lambda p: p.commands.undo()),
    ("Redo", "Ctrl+Shift+Z Ctrl+Y", lambda p: p.commands.redo()),
]
SELECTING: Table = [
    ("Next note", "N", lambda p: p.commands.select_neighbour(1)),
    ("Previous note", "Shift+N", lambda p: p.commands.select_neighbour(-1)),
    ("Select the next note too", "Ctrl+N", lambda p: p.commands.select_neighbour(1, extend=True)),
    ("Select all", "Ctrl+A", lambda p: p.commands.select_all()),
]
HEARING: Table = [
    ("Hear as tones", "V", lambda p: p.commands.hear_tones()),
    ("Hear in the recording", "Shift+V", lambda p: p.commands.hear_recording()),
    ("Loop the selection", "Shift+L", lambda p: p.commands.loop_selection()),
]
CORRECTING: Table = [
    ("Delete", "Delete Backspace", lambda p: p.commands.editor.delete()),
    ("Merge", "J", lambda p: p.commands.editor.merge()),
    ("Up a semitone", "Up", lambda p: p.commands.transpose(1)),
    ("Down a semitone", "Down", lambda p: p.commands.transpose(-1)),
    ("Up an octave", "Ctrl+Up", lambda p: p.commands.transpose(12)),
    ("Down an octave", "Ctrl+Down", lambda p: p.commands.transpose(-12)),
]
NUDGING: Table = [
    ("Start earlier", "Alt+Left", lambda p: p.commands.editor.move_ends(start_by_s=-_NUDGE_S)),
    ("Start later", "Alt+Right", lambda p: p.commands.editor.move_ends(start_by_s=_NUDGE_S)),
    ("End earlier", "Ctrl+Left", lambda p: p.commands.editor.move_ends(end_by_s=-_NUDGE_S)),
    ("End later", "Ctrl+Right", lambda p: p.commands.editor.move_ends(end_by_s=_NUDGE_S)),
]
AT_THE_PLAYHEAD: Table = [
    ("Split at the playhead", "X", lambda p: p.commands.split()),
    ("Add a note at the playhead", "G Insert", lambda p: p.commands.add_at_playhead()),
]
EDIT: Table = [
    *HISTORY, None, *SELECTING, None, *AT_THE_PLAYHEAD, *CORRECTING, *NUDGING, None,
    ("Find the other notes again", "", lambda p: p.commands.find_notes_again()),
]  # fmt: skip
PLAYER: Table = [
    ("Play or pause", "P", lambda p: p.transport.play.click()),
    ("Back 5 seconds", "Left", lambda p: p.commands.skip(-_SKIP_S)),
    ("On 5 seconds", "Right", lambda p: p.commands.skip(_SKIP_S)),
    ("Back one frame", ",", lambda p: p.commands.skip(-HOP_S)),
    ("On one frame", ".", lambda p: p.commands.skip(HOP_S)),
    ("To the start", "Home", lambda p: p.commands.seek(0)),
    None,
    ("Loop", "L", lambda p: p.transport.loop.click()),
    ("Speed…", "S", lambda p: p.transport.speed.showPopup()),
    ("Hear the recording or tones…", "H", lambda p: p.transport.mix.showPopup()),
    None,
    *HEARING,
    None,
    ("Add or remove a marker", "K", lambda p: p.commands.toggle_marker()),
    ("Rename the marker…", "Shift+K", lambda p: p.commands.rename_marker()),
    ("Previous marker", "PgUp", lambda p: p.commands.to_marker(-1)),
    ("Next marker", "PgDown", lambda p: p.commands.to_marker(1)),
]


def texts(*tables: Table) -> list[str]:
    return [row[0] for table in tables for row in table if row]

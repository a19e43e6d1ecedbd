"""The former commands of the mouse, until their users have moved."""

from rtpitch.storage.study import Marker
from rtpitch.ui.player.navigator import Navigator


class Commands(Navigator):
    def add(self, time_s: float, midi: float) -> None:
        self._editor.add(time_s, midi)
        self.chose_at(time_s)

    def transpose(self, semitones: int) -> None:
        self._editor.transpose(semitones)
        self.present()

    def rename_marker(self, marker: Marker) -> None:
        from rtpitch.ui.dialogs import ask_to_rename

        ask_to_rename(self._roll, self._editor, marker)

"""Opens a piece off the window's thread, since a recording has to be analysed first."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.export.comparison.pieces import open_piece
from rtpitch.music.parts.piece import Piece


class _Superseded(Exception):
    """Ends the opening of a file that is no longer wanted."""


class PieceOpener:
    """Opens the last file that was asked for. If it cannot, the session's messages say why.

    Attributes:
        status: how far it has come, or "" once there is nothing left to `take`.
    """

    def __init__(self, session: Session) -> None:
        self.status = ""
        self._session = session
        self._wanted: object = None
        self._opened: Piece | None = None

    def open(self, path: Path) -> None:
        self._wanted = request = object()
        self._show(f"Opening {path.name}…")
        self._session.in_background(partial(self._work, path, request))

    def take(self) -> Piece | None:
        """Return the piece that has been opened and forget it, or None if none is waiting."""
        piece, self._opened = self._opened, None
        if piece:
            self._show("")
        return piece

    def _work(self, path: Path, request: object) -> None:
        def progress(share: float) -> None:
            if self._wanted is not request or self._session.closing:
                raise _Superseded
            self._show(f"Finding the melody of {path.name}: {share:.0%}")

        piece = None
        try:
            with suppress(_Superseded):
                piece = open_piece(path, progress)
        finally:
            if self._wanted is request:
                self._opened = piece
                if piece is None:
                    self._show("")

    def _show(self, status: str) -> None:
        self.status = status
        self._session.changes.announce(Topic.PART)

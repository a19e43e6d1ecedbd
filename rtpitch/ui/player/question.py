"""The former home of `ask`, until its users have moved."""

from rtpitch.ui.dialogs import ask

__all__ = ["ask"]

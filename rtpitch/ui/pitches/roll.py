"""Old name, until its users have moved."""

from rtpitch.ui.plots.history.roll import Roll

__all__ = ["Roll"]

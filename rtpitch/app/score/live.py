"""Old names, until their users have moved."""

from rtpitch.app.viewmodel.live import LiveViewModel

LiveScore = LiveViewModel

"""Old names, until their users have moved."""

from typing import Any

from rtpitch.storage.study import View

ViewState = View
Viewport = Any

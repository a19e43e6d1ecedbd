"""The view model: what the pitch display shows of live input or a recording, without Qt."""

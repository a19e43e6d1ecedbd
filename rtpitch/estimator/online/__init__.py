"""The solver that follows a stream: a few warm-started steps for each frame."""

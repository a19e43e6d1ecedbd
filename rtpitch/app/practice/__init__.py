"""Live input as a practice: its last five minutes, and the drone."""

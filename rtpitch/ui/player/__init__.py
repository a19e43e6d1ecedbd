"""The controls of an open recording."""

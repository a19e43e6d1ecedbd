"""The pitch display: cards, history, keyboard and spectrum."""

"""The pitch history: a piano roll that scrolls, with the marginal behind its notes."""

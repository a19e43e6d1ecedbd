"""Written parts to practise against: reading them, lining a take up, and marking its notes."""

"""A piano's stiffness, and the stretched tuning that follows from it."""

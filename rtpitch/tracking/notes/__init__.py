"""From frames to the notes that a musician would write down."""

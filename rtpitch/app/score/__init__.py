"""Notes as the pitch display shows them: named, coloured by voice, and on cards."""

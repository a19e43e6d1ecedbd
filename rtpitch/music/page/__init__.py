"""Notes and beats into a page of music: note values, staves, clefs, spellings and chord symbols."""

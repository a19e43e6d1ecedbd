"""Turns notes and beats into sheet music: note values, staves, clefs, spellings, chord symbols."""

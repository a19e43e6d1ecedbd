"""Signal processing for the tuner: onsets, peaks, the phases of partials, and beats."""

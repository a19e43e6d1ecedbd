"""The experiments of Björkman and Elvander, repeated with `rtpitch.estimate`."""

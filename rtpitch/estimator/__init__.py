"""The paper's optimal-transport estimator, and its two solvers.

`online` follows a stream with a few steps for each frame, and drives the tracker. `converging`
solves one frame to a certified tolerance, for `rtpitch.estimate`. Both run the kernels in `shared`.
"""

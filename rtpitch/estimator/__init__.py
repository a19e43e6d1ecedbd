"""The optimal-transport estimator: one convex problem, and the kernels that solve it."""

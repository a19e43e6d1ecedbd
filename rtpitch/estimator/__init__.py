"""The optimal-transport estimator: one convex problem, its weights, and the kernels that solve it."""

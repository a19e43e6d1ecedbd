"""The solver that converges on one frame, and proves it by the duality gap."""

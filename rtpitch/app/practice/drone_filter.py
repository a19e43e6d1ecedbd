"""The former home of the drone's filter, until its user has moved."""

from rtpitch.tracking.cancelling.drone import DroneFilter

__all__ = ["DroneFilter"]

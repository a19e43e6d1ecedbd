"""Sound in and out: the ring buffer, devices, files and the worker thread."""

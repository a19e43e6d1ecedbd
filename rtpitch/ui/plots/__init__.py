"""Every plot in the window, drawn with pyqtgraph. `plot.py` is their common base."""

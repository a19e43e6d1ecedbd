"""Reads the pixels of real windows."""

import numpy as np


def as_array(pixmap):
    """A picture's rows of pixels, each as 0xRRGGBB."""
    image = pixmap.toImage()
    values = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
    return values.reshape(image.height(), -1) & 0xFFFFFF


def pixels(widget):
    """The pixels that the screen shows where the widget is."""
    top = widget.window()
    corner = widget.mapTo(top, widget.rect().topLeft())
    area = corner.x(), corner.y(), widget.width(), widget.height()
    return as_array(top.screen().grabWindow(top.winId(), *area))


def count_pixels(widget, colours):
    shown = pixels(widget)
    return [int((shown == colour.rgb() & 0xFFFFFF).sum()) for colour in colours]

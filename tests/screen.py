import numpy as np


def pixels(widget):
    """What the X server shows where the widget is, as 0xRRGGBB."""
    top = widget.window()
    corner = widget.mapTo(top, widget.rect().topLeft())
    shot = top.screen().grabWindow(
        top.winId(), corner.x(), corner.y(), widget.width(), widget.height()
    )
    image = shot.toImage()
    values = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
    return values.reshape(image.height(), -1) & 0xFFFFFF


def count_pixels(widget, colours):
    shown = pixels(widget)
    return [int((shown == colour.rgb() & 0xFFFFFF).sum()) for colour in colours]

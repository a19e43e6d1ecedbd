"""Times as people read them."""


def clock(seconds: float, decimals: int = 0) -> str:
    """A time as minutes and seconds, such as 1:15 or 1:15.5."""
    minutes, seconds = divmod(round(seconds, decimals), 60)
    width = 3 + decimals if decimals else 2
    return f"{minutes:.0f}:{seconds:0{width}.{decimals}f}"

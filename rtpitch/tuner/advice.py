"""What to tell the player about a reading. The window and the terminal both use these words."""

from enum import StrEnum

from rtpitch.tuner.readings import Reading


class Advice(StrEnum):
    """One piece of tuning advice. Its value is the text to show."""

    NOT_HEARD = "not heard"
    TUNE_UP = "tune up"
    TUNE_DOWN = "tune down"
    IN_TUNE = "in tune"
    BEATING = "beating"
    LISTENING = "listening"  # near the target, but not yet certain
    HELD = "held"  # near the target when its sound ended


def advise(reading: Reading, tolerance_cents: float) -> Advice:
    """Say which way to turn the peg.

    Only a certain reading is in tune. A held one keeps its direction, since the player's hand
    goes to the peg just as the sound ends.
    """
    if reading.cents is None:
        return Advice.NOT_HEARD
    near = abs(reading.cents) <= tolerance_cents
    if reading.beat_hz and not reading.heard and (near or not reading.certain):
        return Advice.BEATING
    if not near:
        return Advice.TUNE_UP if reading.cents < 0 else Advice.TUNE_DOWN
    if reading.held:
        return Advice.HELD
    return Advice.IN_TUNE if reading.certain else Advice.LISTENING

"""Runs rtpitch, printing its window's notes, and how many pixels on screen have their colours."""

import json
import sys

if __name__ == "__main__":
    from PyQt6.QtCore import QTimer

    from rtpitch.cli import main
    from rtpitch.ui import theme, window
    from tests.screen import count_pixels

    def run(application, shown, signals, run=window.run):
        def look():
            if shown.session.status.source and not seen:
                seen.append(print("listening", flush=True))
            if cards := shown.live.cards.cards:
                pixels = count_pixels(shown, [theme.VOICES[card.colour] for card in cards])
                print(json.dumps([[card.name for card in cards], min(pixels)]))

        seen, timer = [], QTimer(interval=200, timeout=look)
        timer.start()
        run(application, shown, signals)

    window.run = run
    sys.exit(main())

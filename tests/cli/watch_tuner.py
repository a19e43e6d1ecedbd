"""Runs rtpitch with the reference tone on, printing what its dial shows for each update."""

import json
import sys

if __name__ == "__main__":
    from rtpitch.cli import main
    from rtpitch.ui.tuner.view import TunerView

    def advance(view, elapsed_s, advance=TunerView.advance):
        before = view.dial.reading
        view.tone.setChecked(True)
        advance(view, elapsed_s)
        reading = view.dial.reading
        if reading is not before or view.caption.text not in captions:
            captions.add(view.caption.text)
            cents = reading.cents if reading and reading.certain else None
            print(json.dumps([view.caption.text, view.dial.readout.texts[3][0], cents]), flush=True)

    captions = set()
    TunerView.advance = advance
    sys.exit(main())

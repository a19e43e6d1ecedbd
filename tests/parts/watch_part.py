"""Runs rtpitch, and prints each run through the part as a line of JSON when it ends.

Its first argument is the run's options, as JSON. The rest are rtpitch's own.
"""

import json
import sys
import time

if __name__ == "__main__":
    from PyQt6.QtCore import QTimer

    from rtpitch.cli import main
    from rtpitch.ui import window

    def run(application, shown, signals, run=window.run):
        rehearsal = shown.parts.rehearsal
        rehearsal.change_options(**options)

        def look():
            for each in rehearsal.runs:
                ever_right.update(i for i, mark in each.marks.items() if mark.is_right_key)
                if each.is_over and each not in reported:
                    reported.append(each)
                    marks = each.marks.items()
                    report = {
                        "verdicts": {i: mark.verdict for i, mark in marks},
                        "late_s": [m.start - each.begun[i].start for i, m in marks if m.hz],
                        "ever_right": sorted(ever_right),
                        "message": shown.parts.result.message.text(),
                        "at": time.monotonic(),
                    }
                    print(json.dumps(report), flush=True)

        reported, ever_right = [], set()
        timer = QTimer(interval=150, timeout=look)
        timer.start()
        run(application, shown, signals)

    options = json.loads(sys.argv.pop(1))
    window.run = run
    sys.exit(main())

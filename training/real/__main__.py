"""Clones and prepares the real material, or lists it. See docs/training.md."""

import argparse
import sys
from pathlib import Path

from training.material import WORK
from training.real import catalogue, library
from training.real.fetch import FetchError, fetch


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.real", description=__doc__)
    parser.add_argument("--work", type=Path, default=WORK)
    parser.add_argument("--list", action="store_true", help="print the table of credits instead")
    options = parser.parse_args()
    if options.list:
        print(catalogue.table())
        return
    try:
        fetch(options.work / library.FOLDER, options.work / "clones")
    except FetchError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()

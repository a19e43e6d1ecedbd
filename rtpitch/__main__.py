import sys

from rtpitch.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""Finding and opening the system's MIDI ports."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mido

from rtpitch import platforms
from rtpitch.errors import DeviceError

VIRTUAL_PORT = "rtpitch"
_probing = threading.Lock()


@contextmanager
def _without_stderr() -> Iterator[None]:
    """Silence standard error, to which ALSA and JACK print several lines when they are absent."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _backend() -> Any:
    """The first of mido's back ends that works. On Linux that is ALSA's sequencer, or JACK."""
    causes = []
    for name in platforms.midi_backends():
        try:
            backend = mido.Backend(name, load=True)
            with _probing, _without_stderr():
                backend.get_output_names()
        except ModuleNotFoundError as error:
            raise DeviceError(
                "Live MIDI needs python-rtmidi, which this Python has to compile: "
                "install a C++ compiler, and then rtpitch with its midi extra."
            ) from error
        except Exception as error:  # each back end has errors of its own
            causes.append(str(error))
        else:
            return backend
    raise DeviceError(f"There is no MIDI ({causes[0]}). {platforms.midi_requirement()}")


def port_names() -> list[str]:
    return list(dict.fromkeys(_backend().get_output_names()))


def open_port(wanted: str | None) -> Any:
    """The port with this name or part of a name; or, for None, a new virtual one."""
    backend = _backend()
    try:
        if wanted is None:
            return backend.open_output(VIRTUAL_PORT, virtual=True, client_name=VIRTUAL_PORT)
        names = port_names()
        matches = (
            [wanted] if wanted in names else [n for n in names if wanted.casefold() in n.casefold()]
        )
        if len(matches) == 1:
            return backend.open_output(matches[0])
    except (OSError, NotImplementedError) as error:
        raise DeviceError(
            f"The MIDI port cannot be opened ({error}). {platforms.midi_requirement()}"
        ) from error
    trouble = "Several MIDI ports match" if matches else "No MIDI port matches"
    raise DeviceError(
        f"{trouble} {wanted!r}. The choices are: {'; '.join(matches or names) or 'none'}."
    )

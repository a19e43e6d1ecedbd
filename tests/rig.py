"""A real sound server and a real display, each private to the process that starts it.

Input: what is played into the sink `mic`. Output: the sink `speaker`.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import mido
import numpy as np

ROOT = Path(__file__).parent.parent
RTPITCH = [sys.executable, "-m", "rtpitch"]
LONGEST_RUN_S = 240


def wait_until(condition, timeout_s=30.0):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)
    return result


def need(program):
    assert shutil.which(program), f"{program} is missing: scripts/test installs it"
    return program


class SoundServer:
    def __init__(self, folder, mic="rate=48000 channels=1"):
        self.folder, self._mic = Path(folder), mic
        alsa = self.folder / "asound.conf"
        alsa.write_text("pcm.!default pulse\npcm.pulse.type pulse\nctl.!default.type pulse\n")
        self.env = {"PULSE_SERVER": f"unix:{self.folder}/native", "ALSA_CONFIG_PATH": str(alsa)}
        self.start()

    def start(self):
        modules = [
            f"module-native-protocol-unix auth-anonymous=1 socket={self.folder}/native",
            "module-null-sink sink_name=speaker rate=48000 norewinds=1",
            f"module-null-sink sink_name=mic format=float32le norewinds=1 {self._mic}",
        ]
        script = [f"load-module {module}" for module in modules]
        script += ["set-default-sink speaker", "set-default-source mic.monitor"]
        (self.folder / "start.pa").write_text("\n".join(script) + "\n")
        options = ["--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        self.process = subprocess.Popen(
            [need("pulseaudio"), "-n", "-F", self.folder / "start.pa", *options],
            env=os.environ | {"HOME": str(self.folder), "XDG_RUNTIME_DIR": str(self.folder)},
            stderr=subprocess.DEVNULL,
        )
        wait_until(lambda: "mic.monitor" in self.run("pactl", "info").stdout)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def run(self, *command):
        return subprocess.run(command, env=os.environ | self.env, capture_output=True, text=True)

    def listeners(self):
        """How many streams are recording."""
        return self.run("pactl", "list", "short", "source-outputs").stdout.count("\n")

    def play(self, *arguments):
        """Into the microphone, in the background."""
        command = ["paplay", "-d", "mic", "--latency-msec=300", *arguments]
        return subprocess.Popen(command, env=os.environ | self.env, stderr=subprocess.DEVNULL)

    @contextmanager
    def speaker(self):
        """Yields a function that returns what has reached the output, as mono at 48 kHz.

        It also returns the `time.monotonic` of the first of those samples.
        """
        form = ["--format=float32le", "--channels=1", "--rate=48000", "--latency-msec=5"]
        data, origins = bytearray(), []

        def drain():
            while piece := recorder.stdout.read(1 << 16):
                data.extend(piece)
                origins.append(time.monotonic() - len(data) / 4 / 48_000)

        def heard():
            return np.frombuffer(bytes(data[: len(data) // 4 * 4]), np.float32), np.median(
                origins[-200:]
            )

        with subprocess.Popen(
            ["parec", "-d", "speaker.monitor", *form],
            env=os.environ | self.env,
            stdout=subprocess.PIPE,
            bufsize=0,
        ) as recorder:
            (thread := threading.Thread(target=drain)).start()
            try:
                wait_until(lambda: origins)
                yield heard
            finally:
                recorder.kill()
                thread.join()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


@contextmanager
def display(size="1500x1000"):
    """Yields the variables that point a program at a new X server."""
    command = [
        need("Xvfb"),
        "-displayfd",
        "1",
        "-screen",
        "0",
        f"{size}x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        finally:
            server.terminate()


def offscreen():
    """The variables that give a program real windows with no display, on any system."""
    env = {"QT_QPA_PLATFORM": "offscreen"}
    if sys.platform == "win32":  # there, this platform finds no fonts by itself
        env["QT_QPA_FONTDIR"] = str(Path(os.environ["WINDIR"], "Fonts"))
    return env


class Program(subprocess.Popen):
    """It is killed if its test fails or hangs, so that no test can hold up the rest."""

    def __enter__(self):
        self._watchdog = threading.Timer(LONGEST_RUN_S, self.kill)
        self._watchdog.daemon = True
        self._watchdog.start()
        return self

    def __exit__(self, failure, *details):
        if failure:
            self.kill()
        super().__exit__(failure, *details)
        self._watchdog.cancel()


def start(*arguments, env=None, program=RTPITCH, **options):
    """rtpitch in a process of its own, with `env` added; a value of None removes a variable."""
    merged = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    return Program(
        [*program, *map(str, arguments)],
        env={name: value for name, value in merged.items() if value is not None},
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options,
    )


def run(*arguments, **options):
    with start(*arguments, **options) as process:
        try:
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def python(script, *arguments, **options):
    return run(*arguments, program=[sys.executable, "-c", script], **options)


@contextmanager
def jack():
    """Yields the variables that point a program at a new JACK server, which carries MIDI."""
    env = {"JACK_DEFAULT_SERVER": f"rtpitch-{os.getpid()}", "JACK_NO_START_SERVER": "1"}
    command = [
        need("jackd"),
        "--no-realtime",
        "-n",
        env["JACK_DEFAULT_SERVER"],
        "-d",
        "dummy",
        "-p",
        "512",
    ]
    probe = [sys.executable, "-c", "import rtmidi; rtmidi.MidiOut(rtmidi.API_UNIX_JACK)"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log) as server,
    ):
        env["JACK_SERVER_LOG"] = log.name
        try:
            wait_until(lambda: subprocess.call(probe, env=os.environ | env, **quiet) == 0)
            yield env
        finally:
            server.terminate()


def jack_xruns(jack_env):
    """How often JACK has gone on without a late client, which then misses that cycle's MIDI."""
    return Path(jack_env["JACK_SERVER_LOG"]).read_text().count("XRun")


@contextmanager
def midi_listener(jack_env, source=None):
    """Yields a growing list of times and messages, from `source` or at a port named listener."""
    received = []
    with mock.patch.dict(os.environ, jack_env):
        backend = mido.Backend("mido.backends.rtmidi/UNIX_JACK")
        name = source and wait_until(
            lambda: next((n for n in backend.get_input_names() if source in n), None)
        )
        with backend.open_input(
            name or "listener",
            virtual=not name,
            callback=lambda message: received.append((time.monotonic(), message)),
        ):
            yield received

"""What PortAudio lists on other machines."""

from types import SimpleNamespace

INTERFACE = "Line In 1-2 (Studio Interface USB Audio)"
BUILT_IN = "Microphone Array (Laptop Audio Chipset)"
WINDOWS = [
    ("Microsoft Sound Mapper - Input", "MME"),
    (BUILT_IN[:31], "MME"),
    (INTERFACE[:31], "MME"),
    ("Primary Sound Capture Driver", "Windows DirectSound"),
    (BUILT_IN, "Windows DirectSound"),
    (INTERFACE, "Windows DirectSound"),
    (INTERFACE, "Windows WASAPI"),
    (BUILT_IN, "Windows WASAPI"),
    ("Line In 1-2 (kernel streaming)", "Windows WDM-KS"),
]


class PortAudio:
    """In place of the sounddevice module. `inputs` holds a name and a host API for each."""

    PortAudioError = type("PortAudioError", (Exception,), {})

    def __init__(self):
        self.inputs = []
        self.channels = 2
        self.default = SimpleNamespace(device=[0, -1])
        self.opened = []  # the options of each stream

    def query_devices(self):
        common = {"max_input_channels": self.channels, "default_samplerate": 48_000.0}
        return [
            {"index": index, "name": name, "hostapi": index} | common
            for index, (name, _) in enumerate(self.inputs)
        ]

    def query_hostapis(self, index):
        return {"name": self.inputs[index][1]}

    def InputStream(self, **options):
        self.opened.append(options)
        return SimpleNamespace(start=lambda: None, close=lambda: None)

    def check_input_settings(self, *_, **__):
        pass

    _initialize = _terminate = check_input_settings

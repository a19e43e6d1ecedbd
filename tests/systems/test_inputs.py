"""Listing, choosing and finding again, with the device lists of each system."""

import sys

import pytest

from rtpitch.audio.devices.inputs import choose_input
from rtpitch.audio.devices.microphone import MicrophoneOpener
from rtpitch.audio.devices.portaudio import all_inputs
from rtpitch.errors import DeviceError
from tests.systems.stand_ins import BUILT_IN, INTERFACE, WINDOWS, PortAudio


@pytest.fixture
def machine(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", stand_in := PortAudio())
    return stand_in


def plug(machine, *names, api="Core Audio"):
    machine.inputs = [(name, api) for name in names]


def opened(machine, open_input):
    open_input().close()
    return machine.opened[-1]["device"]


def test_devices_are_chosen_by_number_name_or_part(machine):
    plug(machine, "Line in", "USB Mic", "USB Mic 2")
    chosen = [
        choose_input(all_inputs(), wanted).number for wanted in (None, "2", "usb mic", "line")
    ]
    assert chosen == [0, 2, 1, 0]
    with pytest.raises(DeviceError, match=r"Several .* 1: USB Mic; 2: USB Mic 2\.$"):
        choose_input(all_inputs(), "usb")
    with pytest.raises(DeviceError, match=r"No input matches '3'.*0: Line in"):
        choose_input(all_inputs(), "3")


def test_a_device_is_found_by_name_wherever_it_has_moved(machine):
    plug(machine, "Built-in", "USB")
    inputs = (
        MicrophoneOpener("1", None),
        MicrophoneOpener(None, None, "USB"),
        MicrophoneOpener(None, None, "Gone"),
    )
    assert [opened(machine, each) for each in inputs] == [1, 1, 0]
    plug(machine, "Built-in", "Webcam", "USB")
    assert [opened(machine, each) for each in inputs] == [2, 2, 0]


def test_an_unplugged_device_is_waited_for_and_not_replaced_by_one_with_a_longer_name(machine):
    plug(machine, "USB Mic", "USB Mic 2")
    wanted = MicrophoneOpener("USB Mic", None)
    assert opened(machine, wanted) == 0
    plug(machine, "USB Mic 2")
    with pytest.raises(DeviceError, match="“USB Mic” is not connected"):
        wanted()
    plug(machine, "USB Mic 2", "USB Mic")
    assert opened(machine, wanted) == 1


def test_twins_are_told_apart_and_one_left_alone_is_taken_for_neither(machine, cli):
    plug(machine, "Codec", "Codec")
    assert cli("devices")[1].splitlines() == [
        " 0  Codec #1: 2 in, 48000 Hz (default)",
        " 1  Codec #2: 2 in, 48000 Hz",
    ]
    first, second = MicrophoneOpener("0", None), MicrophoneOpener("codec #2", None)
    assert [opened(machine, each) for each in (first, second)] == [0, 1]
    plug(machine, "Built-in", "Codec")
    with pytest.raises(DeviceError, match="not connected"):
        first()
    on_another_day = MicrophoneOpener(None, None, "Codec #2")
    assert opened(machine, on_another_day) == 1
    plug(machine, "Built-in", "Codec", "Codec")
    assert [opened(machine, each) for each in (first, second)] == [1, 2]


def test_an_alsa_card_is_found_under_its_new_number(machine):
    plug(machine, "HDA: Analog (hw:0,0)", "Codec: USB (hw:1,0)", "Codec: USB (hw:1,1)", api="ALSA")
    wanted = MicrophoneOpener("hw:1,1", None)
    assert opened(machine, wanted) == 2
    plug(machine, "Cam: USB (hw:1,1)", "Codec: USB (hw:2,1)", "Codec: USB (hw:2,0)", api="ALSA")
    remembered = MicrophoneOpener(None, None, "Codec: USB (hw:1,1)")
    assert opened(machine, wanted) == opened(machine, remembered) == 1


def test_windows_lists_each_device_once_and_opens_it_through_wasapi(machine, cli):
    machine.inputs, machine.default.device[0] = WINDOWS, 1
    assert cli("devices")[1].splitlines() == [
        f" 6  {INTERFACE}: 2 in, 48000 Hz",
        f" 7  {BUILT_IN}: 2 in, 48000 Hz (default)",
    ]
    names = None, INTERFACE, "studio", INTERFACE[:31], f"{INTERFACE}, Windows WASAPI"
    assert [opened(machine, MicrophoneOpener(name, None)) for name in names] == [7, 6, 6, 6, 6]


def test_other_host_apis_still_open_by_number_or_whole_name_and_are_kept_to(machine):
    machine.inputs = WINDOWS
    for name, number in ("2", 2), (f"{INTERFACE}, Windows DirectSound", 5), (WINDOWS[8][0], 8):
        wanted = MicrophoneOpener(name, None)
        assert opened(machine, wanted) == opened(machine, wanted) == number


def test_a_default_that_mme_names_too_briefly_to_tell_is_not_guessed(machine):
    names = [f"{INTERFACE} {side}" for side in ("left", "right")]
    machine.inputs = [(names[1][:31], "MME"), *((name, "Windows WASAPI") for name in names)]
    assert opened(machine, MicrophoneOpener(None, None)) == 0


@pytest.mark.parametrize(
    ("api", "seconds"), [("Core Audio", 0.01), ("MME", 0.09), ("Windows WASAPI", 0.04)]
)
def test_each_host_api_gets_its_buffer(machine, api, seconds):
    plug(machine, "Mic", api=api)
    opened(machine, MicrophoneOpener(None, None))
    assert machine.opened[-1]["latency"] == seconds


@pytest.mark.parametrize(("api", "seconds"), [("ALSA", 0.03), ("MME", 0.09)])
def test_an_urgent_input_has_a_shorter_buffer_where_that_is_sooner(machine, api, seconds):
    plug(machine, "Mic", api=api)
    opened(machine, MicrophoneOpener(None, None, low_latency=True))
    assert machine.opened[-1]["latency"] == seconds


def test_only_the_channels_that_are_needed_are_opened(machine):
    plug(machine, "Interface")
    machine.channels = 18
    for channel in None, 1, 3:
        opened(machine, MicrophoneOpener(None, channel))
    assert [options["channels"] for options in machine.opened] == [18, 2, 3]

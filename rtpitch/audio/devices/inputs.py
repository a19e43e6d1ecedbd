"""Naming the inputs, choosing one, and finding it again after it has been unplugged."""

import re
from dataclasses import dataclass, replace

from rtpitch import platforms
from rtpitch.errors import DeviceError
from rtpitch.public import public

_MME_NAME_LENGTH = 31  # MME cuts names here


@public
@dataclass(frozen=True)
class Device:
    """A sound input, as `input_devices` lists it.

    Attributes:
        number: changes when another device is unplugged, so remember the name instead.
        name: unique. Devices that would share a name end in #1, #2 and so on.
        channels: the most that it offers. A sound server claims more than the card has.
        sample_rate: the rate that it prefers, in Hz.
        is_default: whether it is the system's default input.
        host_api: the driver interface, such as ALSA or Windows WASAPI.
        listed: false for a second way to reach a listed device, which only its number opens.
    """

    number: int
    name: str
    channels: int
    sample_rate: int
    is_default: bool
    host_api: str = ""
    listed: bool = True


def _without_card_number(name: str) -> str:
    """Drop the card's number from ALSA's (hw:CARD,DEVICE), since replugging changes it."""
    return re.sub(r"\(hw:\d+,", "(hw:,", name)


def tell_apart(devices: list[Device]) -> list[Device]:
    """PortAudio's inputs, with each real device listed once and under a name of its own."""
    return _number_twins(_name_host_apis(_list_once(devices)))


def _list_once(devices: list[Device]) -> list[Device]:
    """On Windows, list the best host API's devices alone, and move the default to one of them."""
    present = {device.host_api for device in devices}
    others = [api for api in platforms.PREFERRED_HOST_APIS if api in present][1:]
    devices = [replace(device, listed=device.host_api not in others) for device in devices]
    default = next((device for device in devices if device.is_default), None)
    if default is None or default.listed:
        return devices
    cut_name = default.name[:_MME_NAME_LENGTH]
    alike = [d for d in devices if d.name[:_MME_NAME_LENGTH] == cut_name]
    listed_alike = [device for device in alike if device.listed]
    if len(listed_alike) != 1:  # the system's own default is slower, but surely the right one
        return [replace(d, listed=d.listed or d is default) for d in devices]
    return [replace(device, is_default=device is listed_alike[0]) for device in devices]


def _name_host_apis(devices: list[Device]) -> list[Device]:
    """Append the host API to a device's name if a listed device on another API has that name."""

    def name(device: Device) -> str:
        shared = any(
            other.listed and other.name == device.name and other.host_api != device.host_api
            for other in devices
        )
        return f"{device.name}, {device.host_api}" if shared else device.name

    return [replace(device, name=name(device)) for device in devices]


def _number_twins(devices: list[Device]) -> list[Device]:
    """Append #1, #2 and so on to the names of identical devices.

    When only one remains plugged in it has no number, and so is not mistaken for either.
    """
    keys = [(_without_card_number(device.name), device.host_api) for device in devices]
    return [
        replace(device, name=f"{device.name} #{keys[: i + 1].count(key)}")
        if keys.count(key) > 1
        else device
        for i, (device, key) in enumerate(zip(devices, keys, strict=True))
    ]


def find_again(devices: list[Device], name: str) -> Device | None:
    """Find a device by the full name that it had, ignoring case and ALSA's card number.

    Part of a name does not match, since that could be another device.
    """
    key = _without_card_number(name).casefold()
    for device in sorted(devices, key=lambda device: not device.listed):
        own = _without_card_number(device.name).casefold()
        if key in (own, f"{own}, {device.host_api.casefold()}"):
            return device
    return None


def choose_input(devices: list[Device], wanted: str | None) -> Device:
    """The device with this number, name or part of a name; without one, the default."""
    listed = [device for device in devices if device.listed]
    if not listed:
        raise DeviceError("No audio input was found. Connect a microphone, or try the demo.")
    if wanted is None:
        return max(listed, key=lambda device: device.is_default)
    if wanted.isdigit():
        matches = [device for device in devices if str(device.number) == wanted]
    elif (same := find_again(devices, wanted)) and same.listed:
        matches = [same]
    else:
        matches = [device for device in listed if wanted.casefold() in device.name.casefold()]
        matches = matches or ([same] if same else [])
    if len(matches) == 1:
        return matches[0]
    choices = "; ".join(f"{device.number}: {device.name}" for device in matches or listed)
    trouble = "Several inputs match" if matches else "No input matches"
    raise DeviceError(f"{trouble} {wanted!r}. The choices are {choices}.")

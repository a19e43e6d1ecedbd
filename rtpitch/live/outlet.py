"""The former names of `sinks`, until their users have moved."""

from typing import Any

from rtpitch.live.sinks import Sink, Sinks

Outlet = Sink
Outlets = Sinks
_remove = Sinks.remove


def _remove_by_name(self: Any, kind: Any) -> Any:
    if isinstance(kind, str):
        return _remove(self, type(self.open[kind])) if kind in self.open else None
    return _remove(self, kind)


for _name, _value in {
    "open": property(lambda self: {sink.name: sink for sink in self}),
    "sending": property(lambda self: self.low_latency),
    "remove": _remove_by_name,
}.items():
    setattr(Sinks, _name, _value)

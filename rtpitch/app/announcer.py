"""How the session tells the window that something has changed, without Qt."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto


class Topic(Flag):
    """A part of the session's state. Several are joined with `|`."""

    SOURCE = auto()  # another input or recording is open, or the recording has a new name
    STATUS = auto()  # the input's phase or name, or `Session.problem`
    DEVICES = auto()  # the list of inputs
    PREFERENCES = auto()  # any preference, including those that a study brings
    MODE = auto()  # which view is shown, and whether it is frozen or a drone or tone sounds
    OUTPUTS = auto()  # a recorder, MIDI port or OSC socket has opened or closed
    TUNER = auto()  # the tuner's lock or piano
    NOTES = auto()  # the open recording's notes or markers, its undo history, or whether saved
    SELECTION = auto()  # which of those notes are selected
    PLAYBACK = auto()  # playing or paused, the loop, the speed or the mix, but not the playhead
    PART = auto()  # the part being practised, its options, the run, or the metronome


@dataclass(eq=False)
class _Subscription:
    topics: Topic
    callback: Callable[[], object]
    is_due: bool = True


@dataclass
class _Watch:
    topic: Topic
    read: Callable[[], object]
    value: object


class Announcer:
    """Collects changes from any thread, and passes them to subscribers on the window's thread.

    A subscriber is called once for each `deliver`, however many of its topics have changed. It is
    given no arguments, and reads what it needs from the session.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._changed = Topic(0)
        self._subscriptions: list[_Subscription] = []
        self._watches: list[_Watch] = []

    def subscribe(self, topics: Topic, callback: Callable[[], object]) -> None:
        """Have `callback` called at the next delivery, and after each change to any of `topics`."""
        self._subscriptions.append(_Subscription(topics, callback))

    def unsubscribe(self, callback: Callable[[], object]) -> None:
        """Stop calling `callback`. A widget must do this if it is deleted before the window."""
        self._subscriptions = [each for each in self._subscriptions if each.callback != callback]

    def announce(self, topics: Topic) -> None:
        """Record that these have changed. Any thread may call it."""
        with self._lock:
            self._changed |= topics

    def watch(self, topic: Topic, read: Callable[[], object]) -> None:
        """Announce `topic` whenever `read` gives a new value.

        This is for state that lower layers own, such as the worker's status. They know nothing of
        the session, so they cannot announce it themselves.
        """
        self._watches.append(_Watch(topic, read, read()))

    def deliver(self) -> None:
        """Call the subscribers, in order. What they change is left for the next delivery."""
        for watch in self._watches:
            value = watch.read()
            if value != watch.value:
                watch.value = value
                self.announce(watch.topic)
        with self._lock:
            changed = self._changed
            self._changed = Topic(0)
        for subscription in self._subscriptions:
            if subscription.topics & changed:
                subscription.is_due = True
        for subscription in list(self._subscriptions):
            if subscription.is_due and subscription in self._subscriptions:
                subscription.is_due = False
                subscription.callback()

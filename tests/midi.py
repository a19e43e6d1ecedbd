import threading


def played(messages):
    """The keys in the order they started, and those that were never let go."""
    started, held = [], set()
    for message in messages:
        if message.type == "note_on":
            assert (message.channel, message.note) not in held
            started.append(message.note)
            held.add((message.channel, message.note))
        elif message.type == "note_off":
            held.remove((message.channel, message.note))
    return started, held


class Port:
    """Stands in for a receiver that can be made to stall."""

    def __init__(self):
        self.sent, self.free = [], threading.Event()
        self.free.set()

    def send(self, message):
        self.free.wait()
        self.sent.append(message)

    def close(self):
        pass

import threading

from rtpitch.app.announcer import Announcer, Topic


def test_a_subscriber_is_called_at_first_and_then_once_for_its_own_topics():
    changes = Announcer()
    calls = []
    changes.subscribe(Topic.NOTES | Topic.MODE, lambda: calls.append(threading.current_thread()))
    changes.deliver()
    changes.announce(Topic.DEVICES)
    changes.deliver()
    assert len(calls) == 1
    other = threading.Thread(target=changes.announce, args=[Topic.NOTES])
    other.start()
    other.join()
    changes.announce(Topic.MODE)
    changes.deliver()
    changes.deliver()
    assert calls == [threading.current_thread()] * 2


def test_a_watched_value_is_announced_when_it_differs():
    changes = Announcer()
    state = ["starting"]
    seen = []
    changes.watch(Topic.STATUS, lambda: state[0])
    changes.subscribe(Topic.STATUS, lambda: seen.append(state[0]))
    for state[0] in "starting", "starting", "listening", "listening":
        changes.deliver()
    assert seen == ["starting", "listening"]


def test_a_subscriber_that_an_earlier_one_removes_is_not_called():
    changes = Announcer()
    calls = []

    def later():
        calls.append("later")

    changes.subscribe(Topic.SOURCE, lambda: changes.unsubscribe(later))
    changes.subscribe(Topic.SOURCE, later)
    changes.deliver()
    assert calls == []

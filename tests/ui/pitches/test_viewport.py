import numpy as np
import pytest

from rtpitch.ui.plots.history.viewport import Viewport

pytestmark = pytest.mark.usefixtures("qapp")


def recording(duration_s):
    view = Viewport()
    view.area.resize(1100, 500)
    view.show_recording(duration_s)
    return view


def play(view, start_s, stop_s, hold=None):
    for now_s in np.arange(start_s, stop_s, 0.016):
        view.move_playhead(now_s, 60, playing=True, hold=hold)


def test_an_hour_fits():
    view = recording(3600)
    view.fit()
    assert view.start_s <= 0 and 3600 <= view.stop_s < 3750


def test_it_stands_still_while_paused_unless_the_playhead_leaves():
    view = recording(60)
    before = view.start_s
    view.move_playhead(9, 60, playing=False, hold=None)
    assert view.start_s == before
    view.move_playhead(30, 60, playing=False, hold=None)
    assert view.start_s < 30 < view.stop_s


def test_it_follows_what_plays_but_not_round_a_loop_that_it_shows():
    view = recording(60)
    play(view, 0, 20)
    assert view.x_of(20) == pytest.approx(0.45 * view.width, abs=5)
    before = view.start_s
    play(view, 20, 23, hold=(19, 23))
    assert view.start_s == before


def test_live_input_scrolls_evenly_though_it_comes_in_bursts():
    view = Viewport()
    view.area.resize(1100, 500)
    view.show_live(0, 300)
    times = []
    for clock_s in np.arange(0, 3, 0.016):
        view.chase(clock_s // 0.04 * 0.04, 0.016)
        times.append(view.now_s)
    assert np.diff(times[50:]) == pytest.approx(0.016, abs=0.004)
    assert times[-1] == pytest.approx(3, abs=0.06)


def test_zooming_keeps_its_centre_and_panning_its_limits():
    view = recording(60)
    x, y = view.x_of(4), view.y_of(60)
    view.zoom_time(0.5, about_s=4)
    view.zoom_pitch(0.5, about=60)
    assert (view.x_of(4), view.y_of(60)) == pytest.approx((x, y))
    view.pan(seconds=999, semitones=999)
    assert 60 <= view.stop_s < 61 and 108 <= view.high <= 110 and not view.following

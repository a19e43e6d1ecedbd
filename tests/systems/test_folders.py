"""Where a user's files are kept."""

import sys

import pytest

from rtpitch import folders

FOLDERS = folders.settings_folder, folders.state_folder, folders.log_folder, folders.takes_folder


def test_one_variable_gathers_every_folder(settings_folder):
    assert [folder() for folder in FOLDERS] == [settings_folder] * 3 + [settings_folder / "takes"]
    assert not settings_folder.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="these are Linux's folders")
def test_without_it_they_are_where_the_manual_says(monkeypatch, tmp_path):
    for name in "RTPITCH_CONFIG_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_MUSIC_DIR":
        monkeypatch.setenv(name, "")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert [str(folder().relative_to(tmp_path)) for folder in FOLDERS] == [
        ".config/rtpitch",
        ".local/state/rtpitch",
        ".local/state/rtpitch/log",
        "Music/rtpitch",
    ]

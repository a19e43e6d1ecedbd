"""The manual's examples run, and its links lead somewhere."""

import doctest
import json
import re
import shlex
from glob import glob

import numpy as np
import pytest
import soundfile

import rtpitch
from rtpitch.cli.arguments import parse
from tests.rig import ROOT
from tests.signals import chord, silence

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.fixture
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    take = np.tile(np.r_[chord([57, 64], 2, 8000), silence(89, 8000)], 2)[: 93 * 8000]
    soundfile.write("take.flac", np.c_[take, take], 8000)
    soundfile.write("chorale.wav", chord([48, 55, 64, 70], 0.2, 8000), 8000)


def run_commands(cli, text):
    """`analyze` runs. The others need devices, which tests/cli gives them; here they must parse."""
    for line in re.findall(r"^\s*(?:rtpitch|scripts/run)\b(.*)", text, re.M):
        words = shlex.split(line.partition(" > ")[0], comments=True)
        words = [match for word in words for match in (glob(word) if "*" in word else [word])]
        if parse(words).command == "analyze":
            assert cli(*words)[0] == 0, line


@each_page
def test_the_examples(page, cli, recordings):
    run_commands(cli, "".join(blocks(page, "sh")))
    assert not doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed
    for block in blocks(page, "json"):
        assert "time" in json.loads(block)


def test_the_example_of_a_tuning_file(tmp_path):
    (tmp_path / "own.txt").write_text(blocks(ROOT / "docs/tuner.md", "text")[0])
    strings = rtpitch.read_tuning(tmp_path / "own.txt").strings
    assert [(string.key, string.cents) for string in strings][2:4] == [(50, 0), (54, -14)]


@pytest.mark.parametrize("command", ["", "live", "tune", "play", "analyze", "demo", "devices"])
def test_every_help_has_examples_that_work(cli, recordings, command):
    examples = cli(*command.split(), "--help")[1].partition("examples:")[2]
    assert f"rtpitch {command}" in examples
    run_commands(cli, examples)


@each_page
def test_the_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]

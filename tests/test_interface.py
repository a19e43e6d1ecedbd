"""What other programs rely on: the public names, their arguments, and the command line's flags.

`interface.txt` and `cli/flags.txt` list today's, so that every addition is deliberate. Run
`python -m tests.test_interface` to rewrite both. `released/` holds a copy of each for every
release, named by its commit, and whatever worked with one of those must still work.
"""

import doctest
import inspect
import subprocess
from pathlib import Path

import pytest

import rtpitch
from rtpitch.cli.arguments import _make_parsers

TESTS = Path(__file__).parent
RELEASED_PYTHON = sorted(TESTS.glob("released/*-python.txt"))
RELEASED_FLAGS = sorted(TESTS.glob("released/*-flags.txt"))


def signatures(name, thing):
    """A line for a name and for each public member, without the annotations."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        yield name
        return
    signature = inspect.signature(thing)
    bare = [
        p.replace(
            annotation=p.empty, default=p.empty if p.default is p.empty else _shown(p.default)
        )
        for p in signature.parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]
    yield f"{name}{inspect.Signature(bare)}"
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        if not member.startswith("_") and member not in signature.parameters:
            yield from signatures(f"{name}.{member}", value)


def _shown(default):
    return default if isinstance(default, int | float | str | tuple | None) else ...


def interface():
    exported = {name: getattr(rtpitch, name) for name in rtpitch.__all__}
    return sorted(line for name, thing in exported.items() for line in signatures(name, thing))


def flags():
    """A line for each command's every flag, and for each value where the parser lists them."""
    found = []
    for command, parser in _make_parsers()[1].items():
        for flag, action in parser._option_string_actions.items():
            found.append(f"{command} {flag}")
            found += [f"{command} {flag} {choice}" for choice in action.choices or ()]
    return sorted(found)


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()


def parameters(line):
    arguments = line.partition("(")[2].removesuffix(")")
    return inspect.signature(eval(f"lambda {arguments}: None", {})).parameters


def still_works(old_line, new_line):
    """Whether every call that one signature allowed means the same under the other."""
    if ("(" in old_line) != ("(" in new_line):
        return False
    old, new = parameters(old_line), parameters(new_line)
    for place, (name, before) in enumerate(old.items()):
        if name not in new or before.default not in (before.empty, new[name].default):
            return False
        was_positional = before.kind != before.KEYWORD_ONLY
        if was_positional and (new[name].kind, list(new).index(name)) != (before.kind, place):
            return False
    return all(new[name].default is not new[name].empty for name in new.keys() - old.keys())


def test_the_public_names_and_their_arguments_are_as_listed():
    assert interface() == lines(TESTS / "interface.txt")


def test_the_flags_are_as_listed():
    assert flags() == lines(TESTS / "cli/flags.txt")


@pytest.mark.parametrize("release", RELEASED_PYTHON, ids=lambda path: path.stem)
def test_the_python_interface_has_only_gained(release):
    today = {line.partition("(")[0]: line for line in interface()}
    for line in lines(release):
        name = line.partition("(")[0]
        assert name in today, f"{name} has gone"
        assert still_works(line, today[name]), f"{line} has become {today[name]}"


@pytest.mark.parametrize("release", RELEASED_FLAGS, ids=lambda path: path.stem)
def test_the_flags_have_only_gained(release):
    assert not set(lines(release)) - set(flags())


@pytest.mark.parametrize("release", RELEASED_PYTHON, ids=lambda path: path.stem)
def test_a_releases_copy_is_what_was_released(release):
    commit = release.stem.partition("-")[0]
    try:
        command = ["git", "show", f"{commit}:tests/interface.txt"]
        released = subprocess.check_output(command, cwd=TESTS, encoding="utf-8")
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this copy of the project has no history")
    assert lines(release) == released.splitlines()


@pytest.mark.parametrize(
    ("changed", "allowed"),
    [
        ("f(a, b=1, d=0, *, c=2, e=3)", True),
        ("f(a=0, b=1, c=2)", True),
        ("f(a, d=0, b=1, *, c=2)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(a, b=5, *, c=2)", False),
        ("f(a, b=1, *, c=2, e)", False),
        ("f(a, b=1)", False),
        ("f", False),
    ],
)
def test_what_counts_as_a_gain(changed, allowed):
    assert still_works("f(a, b=1, *, c=2)", changed) == allowed


def test_the_examples_in_the_public_docstrings():
    """pytest's own search passes over a class that is named under `rtpitch`."""
    runner = doctest.DocTestRunner()
    for name in rtpitch.__all__:
        if callable(thing := getattr(rtpitch, name)):
            function = thing.__init__ if inspect.isclass(thing) else thing
            context = getattr(function, "__globals__", {})  # those of the module that defines it
            for example in doctest.DocTestFinder().find(thing, name, False, context):
                runner.run(example)
    assert runner.tries and not runner.failures


if __name__ == "__main__":
    for file, listed in {"interface.txt": interface(), "cli/flags.txt": flags()}.items():
        (TESTS / file).write_text("".join(f"{line}\n" for line in listed), encoding="utf-8")

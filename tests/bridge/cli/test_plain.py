"""The reader of ordinary command lines gives what Typer gives, or leaves the line to it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.main import get_command

from bridge.cli import app
from bridge.cli.plain import plain_arguments
from support import WALK, uba

OPTIONS = [name for each in get_command(app.app).commands["check"].params for name in each.opts if name[0] == "-"]
VALUES = st.sampled_from(["3", "0.5", "1e-9", "-1", "x", "", "P=? [ F x=1 ]", "--json", "N=2:4", str(WALK)])
PARTS = st.tuples(st.sampled_from(OPTIONS), VALUES) | st.tuples(st.sampled_from([*OPTIONS, str(WALK), "-exact", "--"]))


@settings(max_examples=150)
@given(parts=st.lists(PARTS, max_size=3), place=st.integers(0, 3))
def test_it_agrees_with_typer(parts, place):
    words = [word for part in (*parts[:place], [str(WALK)], *parts[place:]) for word in part]
    if (plain := plain_arguments(words)) is not None:
        seen = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(app, "status_of", lambda _, arguments: seen.append(arguments) or 0)
            uba("check", *words)
        assert [vars(each) for each in seen] == [vars(plain)]


def test_an_ordinary_line_is_read():
    arguments = plain_arguments([str(WALK), "-p", "a", "--json", "-p", "b", "--timeout", "2", "--engine", "compiled"])
    assert (arguments.properties, arguments.json, arguments.timeout, arguments.engine) == (
        ["a", "b"],
        True,
        2,
        "compiled",
    )

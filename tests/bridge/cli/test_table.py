import contextlib
import fcntl
import os
import pty
import struct
import subprocess
import termios

import pytest

from support import ROOT, UBA, WALK, uba

BRP = ROOT / "case-studies/brp"


def on_terminal(*arguments, columns=80):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    environment = {name: value for name, value in os.environ.items() if name != "COLUMNS"} | {"TERM": "dumb"}
    with subprocess.Popen([*UBA, *map(str, arguments)], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        screen = b""
        with contextlib.suppress(OSError):
            while part := os.read(ours, 4096):
                screen += part
    os.close(ours)
    return screen.decode().splitlines()


@pytest.mark.parametrize("columns", [80, 56])
def test_a_comparison_fits_the_terminal(columns, host_name):
    texts = "-p", 'P=? [ (X won) & (F G "rich") & (X X won) & (F coins=3) ]', "-p", "filter(range, P=? [ F coins=4 ]/7)"
    lines = on_terminal("compare", WALK, "--const", "N=200:201,p=0.1", *texts, "--host", host_name, columns=columns)
    assert max(map(len, lines)) <= columns
    assert sum("verdict" in line for line in lines) == 1 and sum("e-1" in line for line in lines) >= 2


def test_the_papers_tables_are_one_sweep():
    done = uba("compare", BRP / "brp.pm", BRP / "tables.props", "--const", "N=2,MAX=8,k=4:2:8")
    rows = [line.split() for line in done.out.splitlines() if "agree" in line]
    assert [row[:3] for row in rows[::2]] == [["phi", "4", "0.01"], ["phi", "6", "0.02"], ["phi", "8", "0.000498"]]
    assert not any("-" in row for row in rows)

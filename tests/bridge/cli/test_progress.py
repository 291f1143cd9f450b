import os
import pty
import subprocess

from support import FIVE, RICH, UBA, WALK, run


def test_progress_on_a_terminal_only():
    command = [*UBA, "check", WALK, "--const", FIVE, "-p", RICH]
    ours, theirs = pty.openpty()
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    assert b"building the model" in os.read(ours, 10_000) and b"building" not in done.stdout
    assert run(*command).stderr == ""

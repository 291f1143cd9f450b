"""A build that takes too long, or too much memory, stays under control."""

import os
import pty
import re
import resource
import signal
import subprocess

import psutil
import pytest

import bridge
from support import FIVE, UBA, WALK, Enclosing, run, uba, write


@pytest.fixture
def huge(tmp_path):
    """2^40 states."""
    copies = "".join(f"module m{index} = m [x=x{index}] endmodule\n" for index in range(39))
    return write(
        tmp_path, "huge.pm", "dtmc module m x:bool; [] true -> 0.5:(x'=true) + 0.5:(x'=false); endmodule\n" + copies
    )


def test_the_time_limit(huge, host_name):
    done = uba("check", huge, "-p", "P=? [ F x ]", "--build-timeout", 0.5, "--host", host_name)
    assert done.status == 3
    assert re.search("huge.pm was not built within the time limit of 0.5 s; --engine symbolic", done.err)


def test_the_host_goes_on_after_a_time_limit(huge, host):
    assert bridge.check(huge, "P=? [ F x ]", build_timeout=0.3, host=host)[0].status == 3
    (record,) = bridge.check(WALK, 'P=? [ F "rich" ]', constants=FIVE, build_timeout=60, host=host)
    assert record == Enclosing(3 / 31)


def test_out_of_memory(huge):
    huge.write_text(huge.read_text() + "".join(f"global wide{index} : [0..{2**50}];\n" for index in range(300)))

    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (800 << 20, 800 << 20))

    done = run(*UBA, "check", huge, "-p", "P=? [ F x ]", preexec_fn=limit, env=os.environ | {"OMP_NUM_THREADS": "1"})
    assert done.returncode == 3
    assert re.fullmatch(r"error: .*out of memory; --engine symbolic.*\n", done.stderr), done.stderr


def test_the_clock_runs_and_an_interrupt_ends_the_build(huge):
    screen, terminal = pty.openpty()
    command = [*UBA, "check", huge, "-p", "P=? [ F x ]", "--build-timeout", "60"]
    process = subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = ""
    while len(set(re.findall(r"\[(\d+) s\] building", shown))) < 3:
        shown += os.read(screen, 1000).decode()
    children = psutil.Process(process.pid).children()
    process.send_signal(signal.SIGINT)
    assert process.wait(30) in (-signal.SIGINT, 128 + signal.SIGINT)
    _, alive = psutil.wait_procs(children, 3)
    assert children and all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
    os.close(screen)

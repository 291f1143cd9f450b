"""Inside a user's program. Each test is such a program, in a process of its own."""

import gc
import os
import signal
import subprocess
import sys
import textwrap
import time
from fractions import Fraction

import pytest

from bridge.building.supervisor import BuildSettings
from bridge.models.built import BuiltModel
from bridge.models.source import read_model
from bridge.runs.job import Settings
from bridge.sweeps import worker
from bridge.sweeps.planning import plan, read_properties
from support import WALK, run, write

MODEL = "dtmc const double p; module m x : [0..2]; [] x=0 -> p:(x'=1) + 1-p:(x'=2); endmodule"
PREAMBLE = """
import bridge
def ask(p=0.25, **settings):
    records = bridge.check("m.pm", "P=? [ F G x=1 ]", constants={"p": p}, **settings)
    assert [round(each.value, 9) for each in records] == (p if isinstance(p, list) else [p]), records
"""
PROGRAMS = {
    "beside a thread that holds locks": """
        import threading, numpy
        def multiply():
            while True:
                numpy.ones((300, 300)) @ numpy.ones((300, 300))
        threading.Thread(target=multiply, daemon=True).start()
        for _ in range(3):
            ask(timeout=60)
        os._exit(0)
    """,
    "from several threads": """
        from concurrent.futures import ThreadPoolExecutor
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(ask, [0.25, 0.5, 0.125]))
    """,
    "inside a pool": """
        import multiprocessing
        ask()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.map(ask, [[0.25, 0.5]])
    """,
    "after the user's own decision diagrams": """
        import stormpy
        open("own.pm", "w").write(open("m.pm").read().replace("const double p", "const double p = 0.5"))
        build = stormpy.build_symbolic_model
        mine = (build[float] if hasattr(build, "__getitem__") else build)(stormpy.parse_prism_program("own.pm"))
        ask(engine="symbolic")
    """,
    "with Numba switched off": """
        os.environ["NUMBA_DISABLE_JIT"] = "1"
        import numpy, ubacore
        from scipy import sparse
        ask()
        matrix = sparse.diags_array([numpy.append(numpy.full(19_999, 0.5), 1), numpy.full(19_999, 0.5)], offsets=[0, 1])
        chain = ubacore.Chain(matrix.tocsr(), {"a": numpy.arange(20_000) == 1})
        assert abs(ubacore.check(chain, "F (a & X a)").value - 0.5) < 1e-6
    """,
    "without changing the process": """
        import gc, logging, signal, warnings, numba, numpy, scipy.sparse
        def settings():
            handlers = [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD)]
            listeners = {kind: list(each) for kind, each in numba.core.event._registered.items() if each}
            process = sys.getrecursionlimit(), sys.excepthook, gc.isenabled(), gc.get_freeze_count(), numpy.geterr()
            return handlers, listeners, process, dict(os.environ), list(logging.root.handlers), os.getcwd()
        before = settings()
        os.fork = None
        import ubacore
        ask(timeout=60)
        assert ubacore.check(ubacore.Chain([[0.75, 0.25], [0, 1]], {"a": [False, True]}), "X X a").value > 0.4
        assert settings() == before
    """,
}


def program(folder, body):
    write(folder, "m.pm", MODEL)
    head, _, rest = textwrap.dedent(body).partition("import numpy, ubacore")
    text = f"{head}{PREAMBLE}import numpy, ubacore{rest}" if rest else PREAMBLE + head
    return write(folder, "main.py", f"import os, sys\n{text}")


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_call(name, tmp_path):
    done = run(sys.executable, program(tmp_path, PROGRAMS[name]), cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_buffered_output_is_not_repeated(tmp_path):
    done = run(sys.executable, program(tmp_path, "print('once')\nask([0.25, 0.5], timeout=60)"), cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("once\n", "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_leaves_no_temporary_folder(number, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, program(tmp_path, "ask(translator='sh -c \"exec sleep 60\"')")]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL) as process:
        has_appeared = soon(lambda: any(scratch.iterdir()))
        process.send_signal(number)
    assert has_appeared and soon(lambda: not any(scratch.iterdir()))


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.001)
    return condition()


def test_a_large_model_is_freed_before_the_next_job(monkeypatch):
    source, settings = read_model(WALK), Settings(build=BuildSettings(engine="compiled"))
    ranges = {"N": [12_000], "p": [Fraction(1, 2)]}
    (job,) = plan(source, read_properties(None, ["P=? [ X won ]"], source, ranges, settings), ranges, settings)
    monkeypatch.setattr(worker, "share_cores", lambda _: None)
    gc.disable()
    try:
        ((_, record),) = worker.run_packed(worker.packed(job), 1)
        assert not any(type(each) is BuiltModel and each.size == record.model_states for each in gc.get_objects())
    finally:
        gc.enable()

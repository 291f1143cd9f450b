import os
import signal
import socket
import subprocess
import threading
import time

import psutil
import pytest
from py4j.java_gateway import GatewayParameters, JavaGateway
from py4j.protocol import Py4JError

from bridge.prism import Prism
from support import FIVE, UBA, WALK, enclosing_each

pytestmark = pytest.mark.prism
RICH = 'P=? [ F G "rich" ]'
HARD = "P=? [ G (won => (F (!won & (F<=24 coins=3)))) ]"


def test_one_jvm_serves_many_models(own_process, prism):
    process = prism.running_jvm().process
    records = prism.check(WALK, RICH, constants={"N": [3, 4, 5], "p": 0.5})
    assert list(records) == enclosing_each([2 / 3, 2 / 4, 2 / 5])
    assert prism.running_jvm().process is process


def test_out_of_memory_is_a_reported_result():
    with Prism(heap="16m") as small:
        first, second = small.compare(
            WALK, "P=? [ F (won & (F=18 won)) ]", "P=? [ X won ]", constants=FIVE, timeout=120
        )
    assert first.status == 0 and "out of memory" in first.host.error and second.agree


def test_loopback_only_and_a_token(prism):
    jvm = prism.running_jvm()
    listening = [each.laddr.ip for each in psutil.Process(jvm.process.pid).net_connections() if each.status == "LISTEN"]
    assert listening == ["127.0.0.1"]
    for token in (None, "wrong"):
        with pytest.raises((Py4JError, socket.error)):
            JavaGateway(
                gateway_parameters=GatewayParameters("127.0.0.1", jvm.port, auth_token=token)
            ).entry_point.version()


def test_a_jvm_that_dies_gives_an_error_and_is_replaced(own_process):
    with Prism() as prism:
        prism.check(WALK, RICH, constants=FIVE)
        threading.Timer(1.5, prism.running_jvm().process.kill).start()
        first, second = prism.compare(WALK, HARD, "P=? [ X won ]", constants=FIVE)
        assert "JVM has died" in first.host.error and second.agree


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_jvm_never_outlives_python(how, tmp_path):
    command = [*UBA, "compare", WALK, "--const", FIVE, "-p", HARD, "--host", "prism"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        deadline = time.monotonic() + 120
        while len(children := psutil.Process(process.pid).children(recursive=True)) < 3 and time.monotonic() < deadline:
            time.sleep(0.05)
        assert any("java" in child.name() for child in children)
        process.send_signal(how)
        assert b"Traceback" not in process.stderr.read()
    while any(map(running, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(running, children)) and not list(tmp_path.iterdir())


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False

"""The JVM's life, against a real PRISM."""

import os
import shutil
import signal
import socket
import subprocess
import threading
import time
import zipfile

import psutil
import pytest
from py4j.java_gateway import GatewayParameters, JavaGateway
from py4j.protocol import Py4JError

import ubacore
from bridge.prism import Prism
from bridge.prism.checker import PrismChecker
from bridge.prism.installation import find_installation
from support import FIVE, NEXT_A, UBA, WALK, Enclosing, enclosing_each, uba, write

pytestmark = pytest.mark.prism
RICH = 'P=? [ F G "rich" ]'
HARD = "P=? [ G (won => (F (!won & (F<=24 coins=3)))) ]"


def test_one_jvm_serves_many_models(own_process, prism):
    process = prism.running_jvm().process
    records = prism.check(WALK, RICH, constants={"N": [3, 4, 5], "p": 0.5})
    assert list(records) == enclosing_each([2 / 3, 2 / 4, 2 / 5])
    assert prism.running_jvm().process is process


def test_prisms_own_checker_runs_on_our_values(own_process, prism, monkeypatch):
    concluded = []
    conclude = PrismChecker.conclude
    monkeypatch.setattr(
        PrismChecker, "conclude", lambda *arguments: concluded.append(conclude(*arguments)) or concluded[-1]
    )
    bounded = "G (won => (F<=1 won))"
    texts = (
        f"filter(max, P=? [ {bounded} ] / 2, playing)",
        'P>=3/31 [ F "rich" ]',
        'P>3/31 [ F "rich" ]',
        'filter(count, P>0.2 [ F "rich" ])',
    )
    assert [each.value for each in prism.check(WALK, *texts, constants=FIVE)] == concluded == [0.5, True, False, 5]


def test_compare_gives_the_sizes_of_prisms_route(prism):
    (record,) = prism.compare(WALK, "P=? [ G F (won & (X won)) | (F G coins=5) ]", constants=FIVE, precision=1e-9)
    assert (
        record.host.value == pytest.approx(3 / 31)
        and record.host.automaton_states > 1
        and record.host.product_states >= 9
    )


def test_the_external_translator_is_passed_through(tmp_path):
    automaton = (
        'HOA: v1 States: 2 Start: 0 AP: 1 "p0" acc-name: Buchi Acceptance: 1 Inf(0) properties: deterministic --BODY-- '
    )
    automaton += "State: 0 [0] 1 [!0] 0 State: 1 {0} [0] 1 [!0] 0 --END--"
    tool = write(tmp_path, "my tool", f"#!/bin/sh\ncp \"$1\" '{tmp_path}/seen'\necho '{automaton}' > \"$2\"\n")
    tool.chmod(0o755)
    arguments = ("--host", "prism", "-ltl2datool", tool, "-ltl2dasyntax", "spot", "--json")
    (entry,) = uba("compare", WALK, "--const", FIVE, "-p", 'P=? [ G F "rich" ]', *arguments).results
    assert (entry["host"]["automaton_states"], entry["host"]["value"]) == (2, pytest.approx(3 / 31, rel=1e-4))
    assert "G" in (tmp_path / "seen").read_text()


def test_what_prism_lacks_is_a_reported_result(prism, tmp_path):
    (record,) = prism.compare(
        WALK, f'P=? [ HOA: {{"{write(tmp_path, "a.hoa", NEXT_A)}", "a" <- won}} ]', constants=FIVE
    )
    assert (record.value, record.status, record.agree, record.host.error) == (
        pytest.approx(1 / 3),
        0,
        None,
        "PRISM has no HOA properties",
    )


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


def test_the_layout_of_a_binary_installation(tmp_path, monkeypatch):
    home = find_installation().home
    shutil.copytree(home / "lib", tmp_path / "prism 4/lib")
    if (home / "classes").is_dir():
        with zipfile.ZipFile(tmp_path / "prism 4/lib/prism.jar", "w") as jar:
            for file in (home / "classes").rglob("*.*"):
                jar.write(file, file.relative_to(home / "classes"))
    write(tmp_path, "prism 4/bin/prism", "#!/bin/sh\n").chmod(0o755)
    monkeypatch.delenv("PRISM_HOME", raising=False)
    monkeypatch.setenv("PATH", f"{tmp_path}/prism 4/bin{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with Prism() as prism:
        assert prism.check(WALK, RICH, constants=FIVE)[0] == Enclosing(3 / 31)
    assert list((tmp_path / "cache").rglob("Session.class"))


def test_missing_tools_say_what_to_install(tmp_path, monkeypatch):
    installation = find_installation()
    write(tmp_path, "old/classes/prism/Version.class", b"\xca\xfe\x01\x00\x054.8.1")
    with pytest.raises(ubacore.InputError, match=r"PRISM 4\.8\.1 .* is not supported; install PRISM 4\.10"):
        Prism(tmp_path / "old")
    for name in ("JAVA_HOME", "PRISM_JAVA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with pytest.raises(ubacore.InputError, match="Java was not found; install a JDK"):
        Prism(installation.home)
    (tmp_path / "java").symlink_to(installation.java)
    assert "javac was not found" in Prism(installation.home).check(WALK, RICH, constants=FIVE)[0].error

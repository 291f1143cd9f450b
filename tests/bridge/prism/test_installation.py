import os
import shutil
import zipfile

import pytest

import ubacore
from bridge.prism import Prism
from bridge.prism.installation import find_installation
from support import FIVE, WALK, Enclosing, write

pytestmark = pytest.mark.prism
RICH = 'P=? [ F G "rich" ]'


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

"""Finding the user's PRISM and Java, and compiling the stub against them."""

import contextlib
import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from ubacore.embedding import ScratchFolder
from ubacore.errors import InputError

SUPPORTED = ("4.9", "4.10")
_GET_PRISM = "install PRISM 4.10 or 4.9 from https://www.prismmodelchecker.org/download.php"


@dataclass(frozen=True)
class Installation:
    home: Path
    version: str
    java: str

    @property
    def classpath(self) -> list[Path]:
        """Where PRISM's and Py4J's classes are. A binary installation has lib/prism.jar, one from source classes/."""
        return [self.home / "classes", *sorted((self.home / "lib").glob("*.jar")), _py4j_jar()]


def java_tool(name: str) -> str | None:
    """The path of ``java`` or ``javac``: where PRISM's own launcher would look, then in JAVA_HOME, then on the PATH."""
    launcher = os.environ.get("PRISM_JAVA")
    home = os.environ.get("JAVA_HOME")
    folders = [os.path.dirname(launcher or ""), home and os.path.join(home, "bin")]
    return next(
        (found for folder in folders if folder and (found := shutil.which(name, path=folder))), shutil.which(name)
    )


def find_installation(home: str | os.PathLike[str] | None = None) -> Installation:
    home = home or os.environ.get("PRISM_HOME")
    if home:
        candidates = [Path(home), Path(home, "prism"), Path(home).parent]
    elif launcher := shutil.which("prism"):
        script = Path(launcher).resolve()
        configured = re.findall(r'^PRISM_DIR="?([^"\n]+)', script.read_text(errors="replace"), re.MULTILINE)
        candidates = [*map(Path, configured), script.parent.parent]
    else:
        raise InputError(f"PRISM was not found: {_GET_PRISM}, and set PRISM_HOME to its folder")
    for folder in candidates:
        if version := _version(folder):
            if ".".join(version.split(".")[:2]) not in SUPPORTED:
                raise InputError(f"PRISM {version} in {folder} is not supported; {_GET_PRISM}")
            if (java := java_tool("java")) is None:
                raise InputError("Java was not found; install a JDK, version 17 or later, or set JAVA_HOME")
            return Installation(folder.resolve(), version, java)
    raise InputError(f"{candidates[0]} has neither lib/prism.jar nor a built classes folder; {_GET_PRISM}")


def _version(folder: Path) -> str | None:
    """The version of the PRISM in a folder, or None. It is a string constant of prism.Version, so needs no Java."""
    try:
        if (compiled := folder / "classes/prism/Version.class").exists():
            code = compiled.read_bytes()
        else:
            with zipfile.ZipFile(folder / "lib/prism.jar") as jar:
                code = jar.read("prism/Version.class")
    except (OSError, KeyError, zipfile.BadZipFile):
        return None
    found = re.search(rb"\x01\x00[\x03-\x0f](\d+\.\d+(?:\.\d+)?)", code)
    return found[1].decode() if found else None


def _py4j_jar() -> Path:
    listed = (Path(str(file.locate())) for file in metadata.files("py4j") or () if file.name.endswith(".jar"))
    prefixes = sysconfig.get_path("data"), sys.prefix
    shared = (jar for prefix in prefixes for jar in Path(prefix, "share/py4j").glob("*.jar"))
    for jar in (*listed, *shared):
        if jar.exists():
            return jar.resolve()
    raise InputError("the jar of Py4J was not found; reinstall it with: pip install --force-reinstall py4j")


def compiled_stub(installation: Installation, scratch: Path) -> Path:
    """The folder of the stub's classes: in the user's cache, or in `scratch` if they are compiled only now."""
    packaged = Path(__file__).parent / "java"
    sources = sorted((packaged if packaged.exists() else Path(__file__).parents[2] / "java-stub").rglob("*.java"))
    key = hashlib.sha256(repr((installation, Path(installation.java).resolve(), _py4j_jar().name)).encode())
    for source in sources:
        key.update(source.read_bytes())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "uba-bridge")
    classes = cache / f"stub-{key.hexdigest()[:16]}"
    if classes.is_dir():
        return classes
    if (javac := java_tool("javac")) is None:
        raise InputError("the Java compiler javac was not found; the PRISM plug-in needs a JDK once, not just a JRE")
    fresh = scratch / "classes"
    fresh.mkdir()
    classpath = os.pathsep.join(map(str, installation.classpath))
    command = [javac, "-proc:none", "-encoding", "UTF-8", "-cp", classpath, "-d", str(fresh), *map(str, sources)]
    finished = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    if finished.returncode:
        raise InputError(
            f"the plug-in does not compile against PRISM {installation.version}; is the JDK older than the one that "
            f"built PRISM?\n{finished.stderr[:1000]}"
        )
    with contextlib.suppress(OSError):  # The cache cannot be written, or another process was faster.
        cache.mkdir(parents=True, exist_ok=True)
        with ScratchFolder(cache) as beside:
            Path(shutil.copytree(fresh, beside.path / "classes")).rename(classes)
    return fresh

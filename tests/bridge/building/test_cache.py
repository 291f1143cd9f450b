"""``--cache``: whatever happens to the folder, the answer is that of the model as it is now."""

import os
import pickle
import signal
import subprocess
import zipfile

import pytest

import bridge
from support import FIVE, RICH, UBA, WALK, Enclosing, uba, write

COIN = "dtmc module m s:[0..2]; [] s=0 -> {p}:(s'=1) + 1-{p}:(s'=2); [] s>0 -> true; endmodule"


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


def walk(cache, text=RICH, constants=FIVE, **settings):
    (record,) = bridge.check(WALK, text, constants=constants, cache=cache, **settings)
    return record


def entries(cache):
    return sorted(cache.glob("*.uba"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("P=? [ X (coins*coins>5 & won) ]", 1 / 3),
        ('filter(max, P=? [ F "rich" ], coins<4)', 7 / 31),
        ("R=? [ C<=2 ]", 2),
        ('filter(count, !"deadlock" & coins=0)', 1),
    ],
)
def test_any_later_property_skips_the_build(host, cache, text, value):
    assert not walk(cache, host=host).cached
    record = walk(cache, text, host=host)
    assert (record.cached, record) == (True, Enclosing(value))


def test_the_host_answers_from_the_cache_too(host_name, cache):
    arguments = ("compare", WALK, "--const", FIVE, "-p", RICH, "--host", host_name, "--cache", cache, "--json")
    first, second = (uba(*arguments).results[0] for _ in range(2))
    assert (first["cached"], second["cached"], second["agree"]) == (False, True, True)
    assert second["host"]["value"] == pytest.approx(3 / 31, rel=1e-5)


def test_exact_numbers(host, cache):
    assert [walk(cache, exact=True, host=host).exact for _ in range(2)] == ["3/31"] * 2
    assert walk(cache, exact=True, host=host).cached


def test_the_key_has_the_model_and_its_constants(host, cache, tmp_path):
    for p in (0.25, 0.75):
        model = write(tmp_path, "m.pm", COIN.format(p=p))
        os.utime(model, (0, 0))
        (record,) = bridge.check(model, "P=? [ F s=1 ]", cache=cache, host=host)
        assert (record.cached, record) == (False, Enclosing(p))
    walk(cache, host=host)
    other = walk(cache, constants="N=5,p=1/2", host=host)
    assert (other.cached, other) == (False, Enclosing(0.4))


def test_an_edited_label_file_is_read_again(cache, tmp_path):
    model = write(tmp_path, "m.tra", "3 4\n0 1 0.25\n0 2 0.75\n1 1 1\n2 2 1\n")
    for state, value, cached in ((1, 0.25, False), (2, 0.75, False), (1, 0.25, True)):
        write(tmp_path, "m.lab", f'0="init" 1="a"\n0: 0\n{state}: 1\n')
        (record,) = bridge.check(model, 'P=? [ F "a" ]', cache=cache)
        assert (record.cached, record) == (cached, Enclosing(value))


def test_an_error_in_the_model_is_not_forgotten(host, cache, tmp_path):
    model = write(tmp_path, "m.pm", "dtmc module m x:[0..2]; [] x<3 -> (x'=x+1); endmodule")
    for _ in range(2):
        assert "out of range" in bridge.check(model, "P=? [ F x=1 ]", cache=cache, host=host)[0].error


def flipped(content):
    at = content.index(b"\x55\x55\x55\x55\xd5\x3f")  # In the double 1/3.
    return content[: at + 4] + b"\xc5" + content[at + 5 :]


@pytest.mark.parametrize(
    "damage",
    [lambda content: content[: len(content) // 2], lambda content: content[:-1], lambda _: b"", flipped],
    ids=["half", "last byte", "empty", "one bit"],
)
def test_a_damaged_entry_is_built_again(cache, damage):
    walk(cache)
    (entry,) = entries(cache)
    entry.write_bytes(damage(entry.read_bytes()))
    assert [(each.cached, each.value) for each in (walk(cache), walk(cache))] == [
        (False, pytest.approx(3 / 31)),
        (True, pytest.approx(3 / 31)),
    ]


def test_the_entry_of_another_model_is_not_trusted(cache):
    walk(cache)
    (entry,) = entries(cache)
    walk(cache, constants="N=5,p=1/2")
    next(each for each in entries(cache) if each != entry).replace(entry)
    record = walk(cache)
    assert (record.cached, record) == (False, Enclosing(3 / 31))


def test_nothing_in_an_entry_is_executed(cache, tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "executed"),)

    walk(cache)
    (entry,) = entries(cache)
    with zipfile.ZipFile(entry) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = b"{'descr': '|O', 'fortran_order': False, 'shape': (1,)}\n"
    array = b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header + pickle.dumps(MakesAFolder())
    with zipfile.ZipFile(entry, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, array if name.endswith(".npy") else content)
    assert walk(cache) == Enclosing(3 / 31)
    assert not (tmp_path / "executed").exists()


def test_a_kill_during_a_write(cache):
    """The system kills the writer once its file has 2,000 bytes."""
    script = (
        "import resource, signal, sys, bridge, bridge.building.cache as cache, ubacore.embedding\n"
        "ubacore.embedding.own_process()\n"
        "def write(*arguments, real=cache.write_entry):\n"
        "    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)\n"
        "    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))\n"
        "    real(*arguments)\n"
        "cache.write_entry = write\n"
        f"bridge.check({str(WALK)!r}, {RICH!r}, constants={FIVE!r}, cache={str(cache)!r})"
    )
    assert subprocess.run([UBA[0], "-c", script]).returncode == -signal.SIGXFSZ
    assert [each.stat().st_size for each in cache.iterdir()] == [2000]
    record = walk(cache)
    assert (record.cached, record) == (False, Enclosing(3 / 31))
    assert list(cache.iterdir()) == entries(cache)


def test_two_processes_share_a_folder(cache):
    command = [*UBA, "check", WALK, "--const", "N=5,p=0.1:0.1:0.5", "-p", RICH, "--cache", cache]
    assert [each.wait() for each in [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]] == [0, 0]
    assert len(list(cache.iterdir())) == 5
    record = walk(cache, constants="N=5,p=0.5")
    assert (record.cached, record) == (True, Enclosing(0.4))


def test_only_its_own_least_recent_entries_are_evicted(cache, monkeypatch):
    others = [write(cache, name, b"x" * 100_000) for name in ("thesis.tex", "0" * 40 + ".uba")]
    walk(cache, constants="N=5,p=0.1")
    monkeypatch.setenv("UBA_CACHE_LIMIT", str(int(2.5 * min(each.stat().st_size for each in entries(cache)))))
    cached = [walk(cache, constants=f"N=5,p={p}").cached for p in (0.2, 0.1, 0.3, 0.1, 0.2)]
    assert cached == [False, True, False, True, False]
    assert all(each.stat().st_size == 100_000 for each in others)


def test_the_environment_gives_the_default(cache, monkeypatch):
    monkeypatch.setenv("UBA_CACHE", str(cache))
    assert [walk(folder).cached for folder in (None, None, "")] == [False, True, False]


def test_a_folder_that_cannot_be_used(tmp_path):
    file = write(tmp_path, "file", "text")
    done = uba("check", WALK, "--const", FIVE, "-p", RICH, "--cache", file)
    assert done.status == 2 and "must be a folder" in done.err
    done = uba("check", WALK, "--const", FIVE, "-p", RICH, "--cache", file / "below")
    assert done.status == 0 and "is not cached" in done.err and "0.0967741935" in done.out


def test_a_large_entry_is_read_while_the_kernels_load(own_process, tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.building.supervisor._WORTH_A_THREAD", 0)
    cold, warm = (bridge.check(WALK, 'P=? [ F "rich" ]', constants=FIVE, cache=tmp_path)[0] for _ in range(2))
    assert (cold.cached, warm.cached, warm) == (False, True, Enclosing(3 / 31))

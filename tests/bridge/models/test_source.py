"""One chain in every format, and every kind of file as editors and operating systems save it."""

import gzip
import re

import pytest
import stormpy
from hypothesis import given, settings
from hypothesis import strategies as st

import bridge
import ubacore
from bridge.prism.installation import find_installation
from support import NEXT_A, Enclosing, enclosing_each, run, write

MODEL = """// Über den Würfel
dtmc
module m
  x : [0..3] init 2;
  [] x=2 -> 0.25 : (x'=0) + 0.75 : (x'=1);
  [] x=1 -> 0.5 : (x'=2) + 0.5 : (x'=3);
  [] x=0 | x=3 -> true;
endmodule
label "goal" = x=0;
label "mid" = x=1;
"""
ROWS = "0 0 1\n1 2 0.5\n1 3 0.5\n2 0 0.25\n2 1 0.75\n3 3 1\n"
PRISM_FILES = {
    "tra": f"# Transitions (DTMC)\n4 6\n{ROWS}",
    "lab": '# Labels\n0="init" 1="deadlock" 2="goal" 3="mid"\n0: 2\n1: 3\n2: 0\n',
    "sta": "# States\n(x)\n0:(0)\n1:(1)\n2:(2)\n3:(3)\n",
}
STORM_FILES = {"tra": f"dtmc\n{ROWS}", "lab": "#DECLARATION\ninit goal\nmid\n#END\n0 goal\n1 mid\n2 init\n"}
PROPERTIES = (
    '// déjà vu\n"both": P=? [ (X "mid") & (F "goal") ]\nP=? [ HOA: {"next.hoa", "a" <- "mid"} ]\nP=? [ F "goal" ]\n'
)
EXPECTED = ["3/20", "3/4", "2/5"]


@pytest.fixture(scope="module")
def formats(tmp_path_factory):
    """For each format, the contents of its files by suffix."""
    folder = tmp_path_factory.mktemp("formats")
    program = stormpy.parse_prism_program(write(folder, "m.pm", MODEL.partition("\n")[2]))
    model = stormpy.build_model(program, options=stormpy.BuilderOptions(build_full=True))
    stormpy.io.export_to_drn(model, folder / "m.drn")
    stormpy.io.export_to_umb(model, folder / "m.umb")
    stormpy.io.export_jani_to_file(folder / "m.jani", program.to_jani([])[0])
    return {
        "prism": {"pm": MODEL},
        "prism explicit": PRISM_FILES,
        "storm explicit": STORM_FILES,
        "jani": {"jani": (folder / "m.jani").read_text()},
        "drn": {"drn": (folder / "m.drn").read_text()},
        "umb": {"umb": (folder / "m.umb").read_bytes()},
    }


def curly(text):
    return re.sub(r'"([\w.]+)"', r"“\1”", text)


def shuffled_rows(text):
    rows = re.findall(r"^\d+(?::| \d+ | [a-z]).*\n", text, re.MULTILINE)
    return text.removesuffix("".join(rows)) + "".join(reversed(rows)) if text.endswith("".join(rows)) else text


FORMS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252 with curly quotes": lambda text: curly(text).encode("cp1252", "replace"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "curly quotes": lambda text: curly(text).encode(),
    "unsorted rows": lambda text: shuffled_rows(text).encode(),
    "trailing spaces": lambda text: text.replace("\n", " \n").encode() + b"  \n",
    "no last newline": lambda text: text.rstrip().encode(),
}


def answers(folder, files, encode=str.encode, case=str.lower, **options):
    folder = folder / "mes modèles (2)"
    paths = [
        write(folder, f"é m.{case(suffix)}", encode(text) if isinstance(text, str) else text)
        for suffix, text in files.items()
    ]
    write(folder, "next.hoa", encode(NEXT_A))
    return bridge.check(paths[0], properties_file=write(folder, f"p.{case('props')}", encode(PROPERTIES)), **options)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["prism", "prism explicit", "storm explicit", "jani", "drn", "umb"])
def test_every_format_in_every_form(formats, tmp_path, name, form, host, host_name):
    if form == "Windows-1252 with curly quotes" and name == "jani":  # Its operators are not in that code page.
        files = {"jani": formats[name]["jani"].replace("∧", "\\u2227").replace("∨", "\\u2228")}
    else:
        files = formats[name]
    records = answers(
        tmp_path, files, FORMS[form], str.upper if form == "CRLF" else str.lower, host=host, exact=form == "plain"
    )
    if host_name == "prism" and name in ("drn", "umb"):
        assert all("needs --host storm" in record.error for record in records)
    else:
        assert list(records) == enclosing_each([0.15, 0.75, 0.4])
        assert form != "plain" or [record.exact for record in records] == EXPECTED


@pytest.mark.parametrize("name", ["prism", "prism explicit", "jani", "umb"])
def test_variables_and_the_hosts_own_answer(formats, tmp_path, name):
    paths = [write(tmp_path, f"m.{suffix}", text) for suffix, text in formats[name].items()]
    (record,) = bridge.compare(paths[-1], "filter(state, P=? [ F G x=0 ], x=1)")
    assert (record.value, record.agree) == (pytest.approx(0.2), True)
    with pytest.raises(ubacore.InputError, match="x is no undefined constant"):
        bridge.check(paths[-1], "P=? [ F x=0 ]", constants="x=0")


def test_explicit_files_with_the_hosts_own_operators(tmp_path, host):
    paths = [write(tmp_path, f"m.{suffix}", text) for suffix, text in PRISM_FILES.items()]
    records = bridge.compare(paths[0], "S=? [ x=0 ]", 'P=? [ F G "goal" ]', host=host)
    assert [value for each in records for value in (each.value, each.host.value)] == pytest.approx([0.4] * 4, rel=1e-5)


def test_drn_with_unsorted_transitions(formats, tmp_path):
    swapped = re.sub(r"(\t\t\d.*\n)(\t\t\d.*\n)", r"\2\1", formats["drn"]["drn"])
    assert swapped != formats["drn"]["drn"]
    assert [each.exact for each in answers(tmp_path, {"drn": swapped}, exact=True)] == EXPECTED


def test_the_contents_tell_the_format(formats, tmp_path):
    for name, files in (("drn", formats["drn"]), ("jani", formats["jani"])):
        assert answers(tmp_path, {"txt": gzip.compress(files[name].encode())})[2] == Enclosing(0.4)


@pytest.mark.parametrize(
    "files",
    [
        {"tra": "4 7\n" + ROWS.replace("2 0 0.25", "2 0 1/8 left\n2 0 0.125 right")},
        {"tra": "4 6\n" + ROWS.replace("0 0 1", "0 3 0").replace("3 3 1", "3 0 0.0")},
        {"tra": "ctmc\n1 2 7\n1 3 7\n2 0 1\n2 1 3\n"},
        {"lab": PRISM_FILES["lab"].replace('1="deadlock"', '1="two words"') + "3: 1\n"},
    ],
    ids=["actions", "zeros and deadlocks", "rates", "label with a space"],
)
def test_explicit_variations(tmp_path, files, host):
    assert [
        each.error or each.exact for each in answers(tmp_path, PRISM_FILES | files, host=host, exact=True)
    ] == EXPECTED
    if "lab" in files:
        assert bridge.check(next(tmp_path.rglob("*.tra")), 'P=? [ F "two words" ]', host=host)[
            0
        ].value == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        ("tra", "2 0 0.25", "2 0 0,25", r"tra:6: '0,25'.*decimal point"),
        ("tra", "2 0 0.25", "2 0 NaN", r"tra:6: 'NaN', from state 2"),
        ("tra", "2 0 0.25", "2 0 1.25", r"state \(x=2\) .* sum to 2"),
        ("tra", "2 0 0.25", "2 4 0.25", "tra:6: state 4 is out of range"),
        ("tra", "2 0 0.25", "2 0 0 0.25", "unsound"),
        ("tra", "DTMC", "MDP", "unsound"),
        ("tra", "3 3 1\n", "", "promises 6 transitions"),
        ("lab", "1: 3", "1: 9", "lab:4: the label '9' is not declared"),
        ("lab", "2: 0\n", "", 'no state the label "init"'),
        ("sta", "3:(3)\n", "", "no values for state 3"),
        ("sta", "3:(3)", "3:(3,1)", "sta:6: expected a state"),
    ],
)
def test_bad_explicit_files(tmp_path, suffix, old, new, message):
    record = answers(tmp_path, PRISM_FILES | {suffix: PRISM_FILES[suffix].replace(old, new)})[0]
    assert record.status == 2 and re.search(message, record.error), record.error


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\x89PNG\0\0", "not text"),
        (b"\x1f\x8bxx", "damaged"),
        (b"{,", "1:2"),
        (b'// Exported\n{"jani-version": 1}', "begins with a comment"),
        (NEXT_A, "is an automaton"),
        (MODEL.replace("dtmc", ""), "is an MDP"),
    ],
)
def test_files_that_are_no_model(tmp_path, content, message):
    with pytest.raises(ubacore.InputError, match=message):
        answers(tmp_path, {"pm": content})


@settings(max_examples=200)
@given(st.sampled_from([PRISM_FILES, STORM_FILES]), st.data())
def test_damaged_explicit_files_are_read_or_refused(tmp_path_factory, files, data):
    suffix = data.draw(st.sampled_from(sorted(files)))
    text = files[suffix]
    at = data.draw(st.integers(0, len(text)))
    piece = data.draw(st.sampled_from([*'0179 \n:(),="#-./e²', "", "true", "9" * 9, "#END", "1e999"]))
    damaged = text[:at] + piece + text[at + data.draw(st.integers(0, 4)) :]
    for record in answers(tmp_path_factory.mktemp("fuzz"), files | {suffix: damaged}):
        assert record.error or all(0 <= value <= 1 for value in record.range or [record.value])


@pytest.mark.parametrize("sixth", ["0.16666666666666666", "0.1666666666666667", "1.6666666666666666e-01", "1/6"])
def test_doubles_in_files_stand_for_short_fractions(formats, tmp_path, sixth):
    for name, suffix in (("drn", "drn"), ("prism explicit", "tra")):
        text = formats[name][suffix].replace("0.25", sixth).replace("0.75", "0.8333333333333334")
        assert answers(tmp_path / suffix, formats[name] | {suffix: text}, exact=True)[1].exact == "5/6"


def test_a_division_by_zero_in_a_drn_file(formats, tmp_path):
    (record, *_) = answers(tmp_path, {"drn": formats["drn"]["drn"].replace("0.25", "1/0")}, exact=True)
    assert "division by zero" in record.error


@pytest.mark.parametrize("exact", [False, True])
def test_rewards_in_continuous_time_from_every_format(exact, tmp_path):
    """A visit to s=0 takes 1/4 and ends in s=2 with probability 3/4; one to s=1 takes 1/5, and leaving it costs 3."""
    commands = "[] s=0 -> 1:(s'=1) + 3:(s'=2); [back] s=1 -> 5:(s'=0); [] s=2 -> 1:true;"
    text = f"""ctmc module m s:[0..2]; {commands} endmodule label "end" = s=2;
        rewards "r" true : 1; [back] true : 3; endrewards"""
    program = stormpy.parse_prism_program(str(write(tmp_path, "m.sm", text)), prism_compatibility=True)
    built = stormpy.build_model(program)
    stormpy.io.export_to_drn(built, str(tmp_path / "m.drn"))
    stormpy.io.export_to_umb(built, str(tmp_path / "m.umb"))
    stormpy.io.export_jani_to_file(tmp_path / "m.jani", program.to_jani([])[0])
    question = 'R{"r"}=? [ F "end" ]'
    for suffix in ("sm", "drn", "umb", "jani"):
        (record,) = bridge.check(tmp_path / f"m.{suffix}", question, exact=exact)
        assert (record.value, record.certified, record.exact) == (pytest.approx(1.4), True, "7/5" if exact else None)
    result = bridge.storm.model_checking(built, stormpy.parse_property(question))
    assert result.get_lower_bound(0) <= 1.4 <= result.get_upper_bound(0) < 1.41
    (record,) = bridge.check(tmp_path / "m.jani", 'R{"r"}=? [ F "end" || X "end" ]')
    assert record.lower <= 1 / 4 <= record.upper < 0.2501


@pytest.mark.prism
@pytest.mark.parametrize(("name", "flags"), [("e.umb", ["-exact"]), ("e.umb", []), ("e.all", []), ("e.pexp", [])])
def test_what_prism_exports_with_rewards(name, flags, tmp_path):
    text = """dtmc module m x : [0..2]; [] x=0 -> 1/3:(x'=1) + 2/3:(x'=2); [] x>0 -> true; endmodule
    label "one" = x=1; label "over" = x>0; rewards "r" [] x=0 : 1/4; x=0 : 2; endrewards"""
    command = find_installation().home / "bin/prism", write(tmp_path, "m.pm", text), *flags, "-exportmodel", name
    assert run(*command, cwd=tmp_path).returncode == 0
    records = bridge.check(tmp_path / name, 'P=? [ F "one" ]', 'R=? [ F "over" ]')
    assert list(records) == [Enclosing(1 / 3, known_within=1e-11), Enclosing(9 / 4)]

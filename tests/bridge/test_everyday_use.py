"""What a newcomer types and sees: mistakes and their mends, PRISM's habits, and a terminal of 80 columns."""

import contextlib
import fcntl
import os
import pty
import struct
import subprocess
import termios

import pytest

import bridge
import ubacore
from support import FIVE, NEXT_A, ROOT, UBA, WALK, Enclosing, uba, write

RICH = 'P=? [ F "rich" ]'
ON_WALK = (WALK, "--const", FIVE)
PROPERTIES = WALK.with_suffix(".props")
BRP = ROOT / "case-studies/brp"


@pytest.mark.parametrize(
    ("text", "at", "mend"),
    [
        ('P=? [ GF "rich" ]', "GF", "as in G F"),
        ("P=? [XXF(won)]", "XXF", "as in X X F"),
        ('P=? [ G (won -> F "rich") ]', "->", "implication is =>"),
        ('P=? [ won <-> F "rich" ]', "<->", "is <=>"),
        ("P=? [ F coins==2 ]", "==", "a single ="),
        ("P=? [ F won && coins=2 ]", "&&", "a single &"),
        ("P=? [ F (won || coins=2) ]", "||", "a single |"),
        ("P=? [ F won or coins=2 ]", "or", "a single |"),
        ("P=? [ F not won ]", "not", "is !"),
        ("P=? [ []<> won ]", "[]", "is G"),
        ("P=? [ F[0:3] won ]", "[0:3]", "has a comma"),
        ("P=? (F won)", "P=?", "P=? [ … ]"),
        ("P=? [ F 'rich' ]", "'", "double quotes"),
        ('P=? [ F "rich ]', '"', "never closed"),
        ('P=? [ F "rch" ]', '"rch"', 'did you mean "rich"?'),
        ("P=? [ Fwon ]", "Fwon", "did you mean F won?"),
        ("P=? [ F coin=2 ]", "coin", "did you mean coins?"),
        ("P=? [ F coins=3 || coins=0 ]", "||", "for 'or', write a single |"),
        (f'P=? [ {"won | " * 30}F "a == b" ; | {"won | " * 30}won ]', ";", "unexpected ';'\n"),
    ],
)
def test_a_mistake_has_a_caret_and_a_mend(text, at, mend):
    done = uba("check", *ON_WALK, "-p", text)
    _, line, caret, *_ = done.err.splitlines()
    assert done.status == 2 and mend in done.err
    assert line[caret.index("^") :].startswith(at) and len(line) <= 80


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ((*ON_WALK, RICH), f"needs -p before it, as in:\n    -p '{RICH}'"),
        ((*ON_WALK, "-p", "P=?", "[", "F", "won", "]"), "put it in single quotes"),
        ((*ON_WALK, "-p", PROPERTIES), "give it without -p"),
        ((WALK, PROPERTIES, "--const", "N=5,", "p=0.5"), "no space after a comma"),
        ((*ON_WALK, WALK), "is a model, not a properties file"),
        ((BRP / "brp.pm", BRP / "brp.props", "--const", "N=2,MAX=3.5"), "which 3.5 is not; use 3 or 4"),
        (
            (BRP / "brp.pm", BRP / "brp.props", "--const", "N=2,MAX=3,k=4"),
            "this value out of the file\n    const int k",
        ),
        ((*ON_WALK, PROPERTIES, "--prop", "4"), "it has 1 (rich), 2 (streak), 3 (comeback)"),
        ((*ON_WALK, "--prop", RICH), "give its text with -p"),
        ((*ON_WALK, "-exportresults", "out.txt"), "use --csv FILE"),
        ((*ON_WALK, "-mtbdd"), "use --engine symbolic"),
        ((*ON_WALK, "-maxiters", 9), "leave it out"),
        ((*ON_WALK, "-frobnicate"), "frobnicate"),
    ],
)
def test_a_mistake_on_the_command_line(arguments, mend):
    done = uba("check", *arguments)
    assert (done.status, done.out) == (2, "") and mend in done.err, done.err


def test_an_automaton_as_the_properties_file_and_a_missing_command(tmp_path):
    done = uba("check", *ON_WALK, file := write(tmp_path, "a.hoa", "/* mine */\n" + NEXT_A))
    assert done.status == 2 and f"""-p 'P=? [ HOA: {{"{file}"}} ]'""" in done.err
    assert f"uba check {WALK}" in uba(WALK, PROPERTIES).err


def test_prisms_switches_work():
    done = uba(
        "check", WALK, "-const", FIVE, "-explicit", "-exact", "-pctl", "-1 * " + RICH, "-e", 1e-9, "-j1", "--json"
    )
    assert done.results[0]["exact"] == "-3/31"


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        (["--prop", "streak"], ["streak"]),
        (["-prop", "3", "-property", "rich", "--prop", "1"], ["comeback", "rich"]),
        (["--prop", "2,rich", "-p", RICH], ["streak", "rich", None]),
    ],
)
def test_picking_properties(flags, names):
    assert [entry["name"] for entry in uba("check", *ON_WALK, PROPERTIES, *flags, "--json").results] == names


def test_only_the_picked_properties_must_be_right(tmp_path):
    file = write(tmp_path, "p.props", f'const k;\n"bad": P=? [ F ( ]\n"open": P=? [ F<=k won ]\n{RICH}')
    (record,) = bridge.check(WALK, properties_file=file, select=3, constants=FIVE)
    assert record == Enclosing(3 / 31)
    assert "unexpected" in bridge.check(WALK, properties_file=file, select=["bad"], constants=FIVE)[0].error


def test_a_conditional_result_says_so():
    meant_or, meant_so = bridge.check(WALK, "P=? [ F coins=3 || coins=2 ]", 'P=? [ X won || F "rich" ]', constants=FIVE)
    assert meant_or.notes == ["this is a conditional probability, given coins = 2; for 'or', write a single |"]
    assert meant_so.notes == ['this is a conditional probability, given F "rich"'] and meant_so.certified


def test_the_list_of_records_is_a_table_and_gives_flat_rows():
    records = bridge.compare(WALK, [RICH, '"<b>": N/4'], "P=? [ X won ]", constants={"N": [4, 8], "p": 0.5})
    assert isinstance(records, list) and len(records) == 6
    rows = records.rows()
    assert (rows[3]["N"], rows[3]["value"], rows[3]["host_value"]) == (8, *[pytest.approx(0.25, rel=1e-5)] * 2)
    assert not any(isinstance(cell, dict | list) for row in rows for cell in row.values())
    html = records._repr_html_()
    assert html.count("<tr>") == 7 and "&lt;b&gt;" in html and "automaton states" not in html
    with pytest.raises(ubacore.InputError, match="a file goes in properties_file"):
        bridge.check(WALK, PROPERTIES)


@pytest.mark.spot
@pytest.mark.parametrize(
    ("spots", "ours"),
    [
        ("GFa -> FGb", "(G F a) => (F G b)"),
        ("G(a -> Xb)", "G (a => X b)"),
        ("[]<>a && (b U c)", "(G F a) & (b U c)"),
        ("XXa & b", "(X X a) & b"),
        ('(X[2] a) xor "b c"', '(X X a) <=> !"b c"'),
        ("(a M b) || 0", "b U (a & b)"),
    ],
)
def test_translate_takes_spots_spellings(spots, ours):
    import spot

    first, second = (spot.automaton(uba("translate", each).out) for each in (spots, ours))
    assert spot.are_equivalent(first, second)


@pytest.mark.spot
@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("F a -> b", 2, "add brackets"),
        ("a && b U c", 2, "add brackets"),
        ("G(req -> Fail)", 2, "Spot reads Fail as F ail"),
        ("G(x=0 -> F b)", 2, "in quotes"),
        ("G Fa", 0, "Fa is read as one proposition"),
    ],
)
def test_translate_does_not_guess_between_two_readings(text, status, message):
    done = uba("translate", text)
    assert done.status == status and message in done.err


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

import pytest

from support import FIVE, NEXT_A, RICH, ROOT, WALK, uba, write

ON_WALK = (WALK, "--const", FIVE)
PROPERTIES = WALK.with_suffix(".props")
BRP = ROOT / "case-studies/brp"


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

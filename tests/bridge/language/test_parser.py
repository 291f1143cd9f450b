"""Reading models in the PRISM language: errors in the user's terms, limits, and damaged texts."""

import random
import re

import pytest

import bridge
import ubacore
from support import WALK, Enclosing, write
from untidy.models import Model


def module(commands, before="", variables="x : [0..3];", after=""):
    return f"dtmc {before}\nmodule m\n\t{variables}\n\t{commands} // comment\nendmodule\n{after}"


@pytest.mark.parametrize(
    ("text", "message", "marked"),
    [
        (module("[] x==0 -> true;"), "4:7: expected an expression, found '='; equality is a single =", "=0 -> true;"),
        (module("[] x=0 -> (x=1);"), "4:17: expected ':' after a probability or rate", ";"),
        (module("[] x=0 -> 0.5:(x'=1) + 0.5:x;"), "expected an update such as", "x;"),
        (module("x=0 -> true;"), "expected a variable, a command", "x=0 -> true;"),
        (module("[] y=0 -> true;"), "y is not a variable, a constant or a formula", "y=0 -> true;"),
        (module("[] x -> true;"), "a guard must be a Boolean, but this is an integer", "x -> true;"),
        (module("[] x=0 -> (x'=0.5);"), "the new value of x must be an integer, but this is a real", "0.5);"),
        (module("[] x=0 & 1 -> true;"), "'&' needs Boolean operands", "& 1 -> true;"),
        (module("[] abs(x)=0 -> true;"), "there is no function abs", "abs(x)=0 -> true;"),
        (module("[] x=0 -> (x'=1)&(x'=2);"), "this update sets x twice", "x'=2);"),
        (module("[] x=0 -> [0.4,0.6]:true;"), "intervals", "[0.4,0.6]:true;"),
        (module("", after="module k [] true -> (x'=1); endmodule"), "module k cannot change x", "x'=1); endmodule"),
        (module("", after="module k = m [y=z] endmodule"), "module k must give it a new name", "m [y=z] endmodule"),
        (module("", after="module k = n [x=z] endmodule"), "there is no module n", "n [x=z] endmodule"),
        (module("", "const a = b; const b = a;"), "the definition of a refers to itself", "a;"),
        (module("", "const a = x;"), "the constant a must be constant, but depends on the variable x", "x;"),
        (module("", "const a = mod(1, 0);"), "the divisor of mod is not positive", "mod(1, 0);"),
        (module("", "const x = 1;"), "x is defined twice", "x : [0..3];"),
        (module("", variables="x : [3..0];"), r"the range of x, 3\.\.0, is empty", "x : [3..0];"),
        (
            module("", after="rewards [b] true : 1; endrewards"),
            "no command has the action b",
            "[b] true : 1; endrewards",
        ),
        (module("", after="system n endsystem"), "the module n is not defined", "n endsystem"),
        (module("[] true -> (x'=x+2);"), r"in state \(x=2\), this update gives x the value 4, which", "x'=x+2);"),
        (module("[] true -> (x'=x-1);"), r"the value -1, which is out of range: 0\.\.3", "x'=x-1);"),
        (module("[] x=0 -> (x'=pow(2, x-1));"), "the value 0.5, which is not an integer", "x'=pow(2, x-1));"),
        (
            module("[] x=0 -> 0.33332:true + 0.66666:true;"),
            "sum to 0.99998, not 1",
            "[] x=0 -> 0.33332:true + 0.66666:true;",
        ),
        (module("[] x<2 -> x/2+1:(x'=1);"), r"in state \(x=1\), .* sum to 1.5", "[] x<2 -> x/2+1:(x'=1);"),
        (module("[] x=0 -> 2:true + x-1:true;"), "this probability is -1", "-1:true;"),
        (module("[] x=0 -> x/x:true;"), "this probability is not a number|division by zero", "/x:true;"),
        (module("[] x=0 -> 1+(0/0)*x:true;"), "this probability is not a number|division by zero", ""),
        (module("[] mod(1, x)=0 -> true;"), r"in state \(x=0\), the divisor of mod", "mod(1, x)=0 -> true;"),
        (module("[] x=0 -> (x'=floor(1/x));"), "the argument of floor is infinity", "floor(1/x));"),
    ],
)
@pytest.mark.parametrize("exact", [False, True])
def test_errors_have_the_line_and_a_caret(host, tmp_path, text, message, marked, exact):
    (record,) = bridge.check(write(tmp_path, "m.pm", text), "P=? [ F x=1 ]", host=host, exact=exact)
    first, line, caret = record.error.split("\n")
    assert record.status == 2 and re.search(rf"m\.pm:.*({message})", first), first
    assert line[caret.index("^") :] == marked or not marked


def test_no_initial_state(host, tmp_path):
    (record,) = bridge.check(write(tmp_path, "m.pm", module("", after="init x>5 endinit")), "true", host=host)
    assert record.status == 2 and "no initial state" in record.error


@pytest.mark.parametrize(
    "guard",
    ["x" + "+0*x" * 3000 + "=0", "x=7 ? false : " * 3000 + "x=0", " | ".join(f"x={-n}" for n in range(20_000))],
    ids=["sum", "table", "disjunction"],
)
def test_long_expressions(host, tmp_path, guard):
    file = write(tmp_path, "m.pm", module(f"[] {guard} -> 0.25:(x'=1) + 0.75:(x'=2);"))
    (record,) = bridge.check(file, "P=? [ F x=1 ]", host=host)
    assert (record.error, record) == (None, Enclosing(0.25))


@pytest.mark.parametrize(
    "text",
    [
        module(f"[] {'(' * 100_000} x=0 {')' * 100_000} -> true;"),
        module(f"[] {'!' * 100_000} x=0 -> true;"),
        module(f"[] x{'+x' * 100_000}=0 -> true;"),
        module(f"[] {'x-(' * 3000} x {')' * 3000}=0 -> true;"),
        module("[] f60>0 -> true;", "formula f0=x;" + "".join(f"formula f{n + 1}=f{n}+f{n};" for n in range(60))),
        module("[] f9000>0 -> true;", "formula f0=x;" + "".join(f"formula f{n + 1}=f{n};" for n in range(9000))),
        module(f"[] {'mod(' * 200} x {', 3)' * 200}=0 -> true;"),
        module("", after=f"system {'(' * 9000} m {')' * 9000} endsystem"),
    ],
    ids=["brackets", "not", "sum", "nesting", "doubling", "aliases", "mod", "system"],
)
def test_limits(tmp_path, text):
    (record,) = bridge.check(write(tmp_path, "m.pm", text), "true")
    assert record.status == 3 and "m.pm" in record.error and len(record.error) < 500


def test_constants_that_explode(tmp_path):
    squares = "const double c0=1.5;" + "".join(f"const double c{n + 1}=c{n}*c{n};" for n in range(60))
    file = write(tmp_path, "m.pm", module("[] x<c60 -> 1/4+1/c60:(x'=1) + 3/4:(x'=2);", squares))
    assert bridge.check(file, "P=? [ X x=1 ]")[0] == Enclosing(0.25)


PIECES = [
    *"()[]{}'\":;,=<>+-*/^%?!&|0129x\n",
    *("..", "->", "=>", "<=>", "0.5", "1e999", "1e-999", "99999999999999999999", "/0", "true", "false", "K", "p", "f"),
    *("module", "endmodule", "const", "formula", "init", "endinit", "system", "endsystem", "global", "bool", "int"),
    *("mod(", "pow(", "log(", "floor(", "func(", "min(", "exactlyOneOf(", "é", "²", "٣", "\0", "ctmc", "rewards"),
]


def damaged(text, rng):
    words = re.findall(r"[\w.]+|\s+|.", re.sub("//.*", "", text))
    for _ in range(rng.randint(1, 3)):
        at = rng.choice([index for index, word in enumerate(words) if word.strip()])
        alike = [each for each in (*words, *PIECES) if each.strip() and each[0].isalnum() == words[at][0].isalnum()]
        words[at : at + 1] = rng.choice(([], [rng.choice(alike)], [rng.choice(alike)], [rng.choice(PIECES), words[at]]))
    return "".join(words)


@pytest.mark.parametrize("part", range(2))
def test_damaged_models_are_answered_or_refused(tmp_path, cases, part):
    walk = WALK.read_text().replace(" N;", " N=5;").replace(" p;", " p=0.3;")
    for seed in range(part, 4 * cases, 2):
        rng = random.Random(seed)
        text = damaged(walk if seed % 3 == 0 else Model(seed).text, rng)
        if re.search(r": *int\b|\.\.\d{3}|\[-\d{3}", text):  # It may well have billions of states.
            continue
        try:
            (record,) = bridge.check(write(tmp_path, "m.pm", text), "R=? [ C<=2 ]", exact=rng.random() < 0.3)
        except ubacore.InputError:
            continue
        assert (record.error is None) == (record.value is not None or record.range is not None), seed
        message = (record.error or "").partition("\n")[0]
        assert not re.search(r"Parsing error|Exception|ExprTk|crashed|Error in|any_cast", message), (seed, message)

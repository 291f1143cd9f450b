import pytest

import ubacore
from support import uba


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


@pytest.mark.spot
def test_translate():
    automaton = ubacore.parse_hoa(uba("translate", 'X "a b" & x=0 & !Fail').out)
    assert sorted(automaton.propositions) == ["Fail", "a b", "x = 0"]
    assert ubacore.measure(automaton, exact=True).exact * 8 == 1
    assert uba("translate", "G F a", "--format", "dot").out.startswith("digraph")
    assert uba("translate", "G F").status == 0 and uba("translate", "a U").status == 2

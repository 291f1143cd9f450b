"""Sweeps that search the states once."""

from collections import Counter
from fractions import Fraction

import pytest

import bridge
from bridge.compiled import building, family
from bridge.hosts import HostChoice
from bridge.runs.runner import run_job
from support import RICH, WALK, Enclosing, write
from ubacore.routes import pipeline


@pytest.fixture
def counts(own_process, monkeypatch):
    """How often the states were searched, and a tableau was built. The jobs run in this process."""
    counts = Counter()
    for module, name in ((building, "_searched"), (pipeline, "_tableau_of")):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *args, name=name, run=original: counts.update([name]) or run(*args))
    family.forget()
    return counts


def in_this_process(model, texts, points, **settings):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "bridge.api.execute", lambda jobs, **_: (each for job in jobs for each in run_job(job, HostChoice().open()))
        )
        return bridge.check(model, texts, constants=points, engine="compiled", **settings)


def ruin(n, p):
    if p in (0, 1):
        return Fraction(p)
    odds = (1 - p) / p
    return Fraction(2, n) if odds == 1 else (odds**2 - 1) / (odds**n - 1)


@pytest.mark.parametrize("exact", [False, True])
def test_only_points_with_other_transitions_are_searched(counts, exact):
    records = in_this_process(WALK, 'P=? [ G F "rich" ]', "p=0:0.1:1,N=5:6", exact=exact)
    assert list(records) == [Enclosing(ruin(n, Fraction(p, 10))) for p in range(11) for n in (5, 6)]
    assert counts["_searched"] == 6 and counts["_tableau_of"] == 6
    assert [each.model_states for each in records[::2]] == [3, *[9] * 9, 5]


def test_a_faulty_point_has_its_own_error(counts):
    records = in_this_process(WALK, RICH, "N=5,p=0.4:0.4:1.2")
    alone = bridge.check(WALK, RICH, constants="N=5,p=1.2", engine="compiled")[0]
    assert [each.error for each in records] == [None, None, alone.error] and "-0.2" in alone.error


WIDE = """ctmc const double f; const int r;
module a w : [0..1000000000000] init 7; v : [0..1000000000000] init 9; x : [0..300];
  [up] x<300 -> f*(300-x)/300 : (x'=x+1); [down] x>0 -> max(r, 2) : (x'=x-1); [] x=5 -> f-0.5 : (x'=0) + 1 : true;
endmodule
module b y : bool; [up] true -> 1+x/v : (y'=!y) + f : true; [down] y -> 2 : true;
  [down] true -> r : (y'=false); endmodule
rewards y : f; [up] true : r; endrewards"""


def test_rows_are_those_of_separate_runs(counts, tmp_path):
    model = write(tmp_path, "m.sm", WIDE)
    texts = (
        "S=? [ y ]",
        "R=? [ F x=9 ]",
        "P=? [ F<=2 x=3 ]",
        "P=? [ X X X X y ]",
        "R=? [ C<=1 ]",
        "P=? [ x<9*f U y ]",
        "R=? [ F y || X !y ]",
    )
    records = in_this_process(model, texts, "f=0.5:0.75:2,r=1:2:3")
    assert counts["_searched"] == 2
    alone = [
        each
        for f in (0.5, 1.25, 2)
        for r in (1, 3)
        for each in bridge.check(model, texts, constants={"f": f, "r": r}, engine="explicit")
    ]
    assert [(each.error, each.model_states) for each in records] == [(None, each.model_states) for each in alone]
    assert all(
        mine.lower <= other.upper and other.lower <= mine.upper for mine, other in zip(records, alone, strict=True)
    )


def test_workers_and_the_cache(tmp_path):
    for is_cached in (False, True):
        records = bridge.check(WALK, RICH, constants="N=6,p=0:0.2:1", engine="compiled", jobs=2, cache=tmp_path)
        assert list(records) == [Enclosing(ruin(6, Fraction(p, 5))) for p in range(6)]
        assert {each.cached for each in records} == {is_cached}

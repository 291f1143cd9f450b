import pickle

from ubacore.ltl.parser import parse_ltl


def test_deep_formulas_survive_pickling():
    formula = parse_ltl("X " * 5000 + "a")
    assert pickle.loads(pickle.dumps(formula)) is formula

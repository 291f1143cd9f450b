"""A builder that has no checker fits in without a change to the hosts."""

from fractions import Fraction

import numpy as np
import pytest

import bridge
from bridge import hosts
from bridge.expressions.columns import evaluate
from bridge.host import Built
from bridge.language.canonical import Canonical
from bridge.language.writing import Writer
from bridge.models.reward_sources import ProgramRewards, program_model
from bridge.models.state_space import StateSpace
from support import FIVE, WALK, enclosing_each


def by_plain_search(bound, needs, supervisor):
    """For a DTMC of one module, in which exactly one command is enabled in each state."""
    instance = bound.instance
    (commands,) = instance.modules.values()
    states, ptr, target, weights = [{name: each.initial for name, each in instance.variables.items()}], [0], [], []
    for state in states:

        def value(expr, state=state):
            return evaluate(expr, lambda use: np.array([state[use.name]]), np.arange(1), exact=True).tolist()[0]

        (command,) = (each for each in commands if value(each.guard))
        for weight, assignments in command.branches:
            if (after := state | {name: value(new) for name, new, _ in assignments}) not in states:
                states.append(after)
            target.append(states.index(after))
            weights.append(Fraction(value(weight)))
        ptr.append(len(target))
    space = StateSpace(
        ptr=np.array(ptr, np.int32),
        target=np.array(target, np.int32),
        weights=np.array(weights, float),
        exit_rates=None,
        fractions=np.array(weights, object),
        labels={"init": np.arange(len(states)) == 0},
        variables={name: np.array([state[name] for state in states]) for name in instance.variables},
    )
    return Built(program_model(space, ProgramRewards(Canonical(instance, Writer))))


@pytest.fixture(autouse=True)
def plain_engine(own_process, monkeypatch):
    monkeypatch.setitem(hosts.ENGINES, "plain", lambda host: by_plain_search)


def test_properties_are_answered():
    texts = 'P=? [ F G "rich" ]', "R=? [ F !playing ]", 'S=? [ "rich" ]', "filter(max, coins)"
    records = bridge.check(WALK, *texts, constants=FIVE, engine="plain")
    assert list(records) == enclosing_each([3 / 31, 141 / 31, 3 / 31, 5]) and all(each.certified for each in records)


def test_there_is_nothing_to_compare_with():
    (alone,) = bridge.compare(WALK, 'P=? [ F "rich" ]', constants=FIVE, engine="plain")
    assert (alone.certified, alone.agree) == (True, None) and "no checker" in alone.host.error

"""The compiled engine's models, for tests that look at more than answers."""

from bridge.building.supervisor import BuildSettings, Supervisor
from bridge.compiled.building import build
from bridge.host import Needs
from bridge.hosts import HostChoice
from bridge.models.bound import BoundModel
from bridge.models.source import ModelSource
from ubacore.embedding import Options


def built(text, exact=False, **settings):
    bound = BoundModel(ModelSource("m.pm", "prism", text), {}, Options(exact=exact))
    supervisor = Supervisor(BuildSettings(engine="compiled", **settings), bound, str)
    return build(HostChoice().open(), bound, Needs(exact=exact), supervisor).model


def valuations(variables):
    """Each state as a tuple, with the variables in alphabetical order."""
    return list(zip(*(variables[name].tolist() for name in sorted(variables)), strict=True))


def transitions(space, states, weights):
    ptr, target = space.ptr.tolist(), space.target.tolist()
    return {(state, states[target[at]]): weights[at] for i, state in enumerate(states) for at in range(*ptr[i : i + 2])}

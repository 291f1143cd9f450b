"""The traced weights and rewards of random untidy models equal those that the search and the replay find."""

from fractions import Fraction

import numpy as np

from bridge.compiled.kinds import Tracer
from bridge.compiled.weighing import Weigher
from bridge.models.state_space import row_sums
from compiled_models import built
from untidy.models import Model


def test_on_untidy_models(request):
    for seed in range(request.config.getoption("--models")):
        model = built(Model(seed, logs=False).text, exact=True)
        instance, space = model.rewards.canonical.instance, model.space_for(True)
        tracer, weigher = Tracer(instance, model.space), Weigher(instance, exact=True)

        def numbers(kinds, weigher=weigher):
            return np.array(weigher.values(kinds, {}).fractions(), object)[kinds.kind]

        assert list(numbers(tracer.weights())) == list(space.fractions), seed
        for number, structure in enumerate(instance.rewards, 1):
            (earnings,) = model.rewards.earnings(model, number, True, False).values()
            assert list(numbers(tracer.state_rewards(structure))) == list(earnings.in_states), seed
            if earnings.on_leaving is not None:
                weighted = earnings.on_leaving * row_sums(space.ptr, space.fractions) + Fraction(0)
                assert list(numbers(tracer.action_rewards(structure, False))) == list(weighted), seed

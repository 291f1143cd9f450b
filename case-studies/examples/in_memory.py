"""From a model built in memory with stormpy to a UBA result, and back into Storm."""

import numpy as np
import stormpy

import bridge.storm

# A machine that works, falters, or ends up repaired for good or scrapped.
matrix = np.array([[0.7, 0.2, 0.1, 0.0], [0.5, 0.0, 0.0, 0.5], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]])
labeling = stormpy.models.StateLabeling(4)
for name, states in {"init": [0], "up": [0, 2], "faltering": [1]}.items():
    labeling.add_label(name)
    for state in states:
        labeling.add_label_to_state(name, state)
components = stormpy.models.SparseModelComponents[float](stormpy.datastructures.build_sparse_matrix(matrix), labeling)
model = stormpy.models.SparseDtmc[float](components)

# Storm has neither => over temporal operands nor step bounds inside LTL. The result has stormpy's own type.
recovers = 'G ("faltering" => (F<=3 "up"))'
result = bridge.storm.model_checking(model, f"P=? [ {recovers} ]")
print(f"always recovers: {result.get_value(0):.6f}, at least {result.get_lower_bound(0)}")

# Back in Storm: the states that pass a threshold become a label for Storm's own checker.
safe = bridge.storm.model_checking(model, f"P>=0.5 [ {recovers} ]")
model.labeling.add_label("safe")
model.labeling.set_states("safe", safe.get_truth_values_vector())
share = stormpy.model_checking(model, stormpy.parse_property('P=? [ X "safe" ]'))
print(f"safe after one step: {share.get_value(0):.6f}")

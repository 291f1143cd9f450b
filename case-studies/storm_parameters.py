"""Parameters as Storm's users handle them, through stormpy and with none of this project's code. Prints JSON.

Arguments: the model, its constants, the property, and then "sweep" with more constants for each point, or the
bisimulation to apply before a closed form: "none", "strong" or "weak".
"""

import json
import sys
from typing import Any

import stormpy


def built(path: str, constants: str, text: str, number: Any) -> tuple[Any, Any]:
    program = stormpy.instantiate_constants(stormpy.parse_prism_program(path, prism_compatibility=True), constants)[0]
    formula = stormpy.parse_property(text, program)
    return stormpy.build_model[number](program, [formula]), formula


def value_of(model: Any, formula: Any) -> Any:
    return stormpy.model_checking(model, formula, only_initial_states=True).get_value(model.initial_states[0])


def main(path: str, constants: str, text: str, mode: str, *points: str) -> None:
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    if mode == "sweep":
        print(json.dumps([value_of(*built(path, f"{constants},{point}", text, float)) for point in points]))
        return
    model, formula = built(path, constants, text, stormpy.RationalFunction)
    if mode != "none":
        kind = getattr(stormpy.transformations.BisimulationType, mode.upper())
        model = stormpy.transformations.perform_bisimulation(model, [formula], bisimulation_type=kind)
    print(json.dumps([str(value_of(model, formula))]))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Storm as its users run it, through stormpy and with none of this project's code. Prints JSON.

Arguments: the model, its constants, "float" or "exact", the time limit (0 for one plain run), the properties.
"""

import json
import multiprocessing
import statistics
import sys
import time
from multiprocessing.connection import Connection
from typing import Any

import stormpy

MOST_RUNS, ENOUGH_SECONDS = 5, 1.5


def timed(model: Any, formula: Any) -> dict[str, Any]:
    start = time.perf_counter()
    result = stormpy.model_checking(model, formula, only_initial_states=True)
    seconds = time.perf_counter() - start
    values = [float(result.get_value(state)) for state in model.initial_states]
    return {"seconds": seconds, "range": [min(values), max(values)]}


def median_of_runs(model: Any, formula: Any, connection: Connection) -> None:
    runs = [timed(model, formula)]
    while len(runs) < MOST_RUNS and sum(run["seconds"] for run in runs) < ENOUGH_SECONDS:
        runs.append(timed(model, formula))
    connection.send(runs[0] | {"seconds": statistics.median(run["seconds"] for run in runs)})


def within(seconds: float, model: Any, formula: Any) -> dict[str, Any]:
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=median_of_runs, args=(model, formula, theirs))
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(seconds) else {"seconds": seconds, "range": None}
    except EOFError:
        return {"seconds": None, "range": None}
    finally:
        child.kill()
        child.join()


def main(path: str, constants: str, number: str, seconds: str, *texts: str) -> None:
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    program = stormpy.instantiate_constants(stormpy.parse_prism_program(path, prism_compatibility=True), constants)[0]
    formulas = [stormpy.parse_property(text, program) for text in texts]
    start = time.perf_counter()
    # Each formula twice: given one alone, Storm may stop exploring early, and would check a smaller model.
    model = stormpy.build_model[stormpy.Rational if number == "exact" else float](program, formulas * 2)
    build = {"build": time.perf_counter() - start, "states": model.nr_states}
    answers = [within(float(seconds), model, each) if float(seconds) else timed(model, each) for each in formulas]
    print(json.dumps([answer | build for answer in answers]))


if __name__ == "__main__":
    main(*sys.argv[1:])

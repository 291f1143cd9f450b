"""``uba universal``."""

from functools import partial

from bridge.cli import report
from bridge.cli.parameters import UniversalArguments
from bridge.cli.progress import Progress
from bridge.cli.settings import options_from
from bridge.expressions.constants import fraction_text
from bridge.runs.job import Settings
from bridge.runs.record import Record
from ubacore import measure, read_hoa
from ubacore.embedding import clock, load_before_forking
from ubacore.runtime.isolation import run_limited


def run(arguments: UniversalArguments) -> int:
    settings = Settings(options=options_from(arguments), timeout=arguments.timeout)
    with Progress():
        automaton = read_hoa(arguments.automaton, limits=settings.options.limits)
        if settings.timeout is not None:
            load_before_forking(automaton.size)
        start = clock()
        result = run_limited(partial(measure, automaton, **vars(settings.options)), settings.timeout)
    statistics = result.statistics
    record = Record(
        f"measure of {arguments.automaton}",
        {},
        value=result.value,
        lower=result.lower if result.certified else None,
        upper=result.upper if result.certified else None,
        exact=None if result.exact is None else fraction_text(result.exact),
        certified=result.certified,
        notes=[] if result.certified else [settings.options.caveat],
        automaton_states=statistics.automaton_states,
        product_states=statistics.product_states,
        route=statistics.route,
        solvers=statistics.solvers,
        counters=statistics.counters,
        shows_counters=not result.certified,
        seconds={"build": 0.0, "check": clock() - start, **statistics.seconds},
    )
    assert result.value is not None
    almost_universal = result.value == 1 if result.certified else result.value > 1 - settings.options.precision
    if arguments.json:
        report.print_json([record], almost_universal=almost_universal)
    else:
        report.print_block(record.property, report.result_lines(record))
        print(f"  Almost universal: {'yes' if almost_universal else 'no'}")
    return 0

"""The arguments of each command, as a dataclass. Each option is declared once, in a group that commands can share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple


class Parameter(NamedTuple):
    """What the command line shows of a field. Without `names`, an option is called like its field."""

    help: str
    panel: str | None = None
    names: tuple[str, ...] = ()
    metavar: str | None = None
    is_positional: bool = False


def _option(panel: str | None, help: str, *names: str, metavar: str | None = None) -> Parameter:
    return Parameter(help, panel, names, metavar)


def _limit(help: str) -> Parameter:
    return _option("Limits", help, metavar="N")


def _argument(help: str) -> Parameter:
    return Parameter(help, is_positional=True)


@dataclass(kw_only=True, init=False, repr=False, eq=False)
class _Input:
    model: Annotated[str, _argument("A PRISM-language, JANI, DRN, UMB, .tra or .pexp file.")]
    properties_file: Annotated[str | None, _argument("A file of properties.")] = None
    properties: Annotated[
        list[str] | None, _option("Input", "A property; repeatable.", "-p", "--property", "-pf", metavar="TEXT")
    ] = None
    select: Annotated[
        list[str] | None,
        _option("Input", "Only this property of the file; repeatable.", "--prop", "-prop", metavar="NAME_OR_NUMBER"),
    ] = None
    constants: Annotated[
        list[str] | None,
        _option("Input", "Constants; N=2:2:16 or 'p=[0.1,0.01]' makes a sweep.", "--const", "-const", metavar="N=16,…"),
    ] = None


@dataclass(kw_only=True, init=False, repr=False, eq=False)
class _Host:
    host: Annotated[str, _option("Host", "Who builds the model: storm or prism.", metavar="NAME")] = "storm"
    engine: Annotated[
        str | None,
        _option(
            "Host", "explicit (the host's), compiled (ours, and fastest) or symbolic; also UBA_ENGINE.", metavar="NAME"
        ),
    ] = None
    cache: Annotated[
        str | None, _option("Host", "Keep built models there, and use them again; also UBA_CACHE.", metavar="DIR")
    ] = None
    build_timeout: Annotated[float | None, _option("Limits", "For building the model.", metavar="SECONDS")] = None
    java_heap: Annotated[
        str | None, _option("Host", "PRISM's memory, such as 8g.", "--java-heap", "-javamaxmem", metavar="SIZE")
    ] = None
    ltl2da_tool: Annotated[
        str | None,
        _option("Host", "For compare: the host's external translator.", "--ltl2da-tool", "-ltl2datool", metavar="FILE"),
    ] = None
    ltl2da_syntax: Annotated[
        str,
        _option("Host", "Its syntax: lbt, spin, spot, rabinizer.", "--ltl2da-syntax", "-ltl2dasyntax", metavar="NAME"),
    ] = "lbt"


@dataclass(kw_only=True, init=False, repr=False, eq=False)
class _Formulas:
    translator: Annotated[str, _option("Method", "auto, tableau, spot, or an LTL-to-UBA tool.", metavar="NAME")] = (
        "auto"
    )
    max_nesting: Annotated[int | None, _limit("Depth of a property; 1,000.")] = None
    max_step_bound: Annotated[int | None, _limit("Largest step bound; 10,000,000.")] = None


@dataclass(kw_only=True, init=False, repr=False, eq=False)
class Computation:
    """The options of every command that computes a probability."""

    method: Annotated[
        str, _option("Method", "Treatment of SCCs: auto, or the paper's power or rank.", metavar="NAME")
    ] = "auto"
    normalizer: Annotated[str, _option("Method", "auto, or the paper's cut or nc.", metavar="NAME")] = "auto"
    no_reduce: Annotated[bool, _option("Method", "Build the paper's full reachable product.", "--no-reduce")] = False
    precision: Annotated[float, _option("Method", "Guaranteed relative error.", metavar="NUMBER")] = 1e-6
    exact: Annotated[bool, _option("Method", "Rational arithmetic.", "--exact")] = False
    disambiguate: Annotated[bool, _option("Method", "Let Spot mend an ambiguous automaton.", "--disambiguate")] = False
    json: Annotated[bool, _option("Output", "Print JSON.", "--json")] = False
    timeout: Annotated[
        float | None,
        _option("Limits", "Per property, and in compare per side (the host's default is 60).", metavar="SECONDS"),
    ] = None
    max_automaton_states: Annotated[int | None, _limit("Size of an automaton; 10,000,000.")] = None
    max_product_states: Annotated[int | None, _limit("Size of a product; 50,000,000.")] = None


@dataclass(kw_only=True, init=False, repr=False, eq=False)
class _Files:
    csv: Annotated[Path | None, _option("Output", "Write results as they arrive.", metavar="FILE")] = None
    plot: Annotated[
        Path | None, _option("Output", "Draw a sweep, or sensitivities, as .png, .svg or .pdf.", metavar="FILE")
    ] = None
    plot_x: Annotated[str | None, _option("Output", "The constant on the plot's x-axis.", metavar="NAME")] = None
    plot_y: Annotated[str, _option("Output", "What it shows: value or time.", metavar="NAME")] = "value"
    plot_log: Annotated[str | None, _option("Output", "Its logarithmic axes: x, y or xy.", metavar="AXES")] = None
    export_states: Annotated[
        Path | None, _option("Output", "Write the value in every state, as CSV.", metavar="FILE")
    ] = None
    witness: Annotated[
        int, _option("Output", "Show the N most probable paths for and against the formula.", metavar="N")
    ] = 0
    export_conditioned: Annotated[
        Path | None, _option("Output", "Write the chain given the formula, as .tra or .drn.", metavar="FILE")
    ] = None
    explain: Annotated[bool, _option("Output", "Show the method, and what holds where paths end up.", "--explain")] = (
        False
    )
    draw: Annotated[Path | None, _option("Output", "Draw a small product as .dot or .svg.", metavar="FILE")] = None
    overwrite: Annotated[bool, _option("Output", "Replace output files that exist.", "--overwrite")] = False


@dataclass(kw_only=True, init=False, repr=False, eq=False)
class _Sweeps:
    jobs: Annotated[int, _option("Sweeps", "Local processes.", "--jobs", "-j", metavar="N")] = 1
    scheduler: Annotated[str | None, _option("Sweeps", "A Dask scheduler.", metavar="ADDRESS")] = None
    resume: Annotated[bool, _option("Sweeps", "Go on from the --csv file.", "--resume")] = False


@dataclass(kw_only=True, init=False, repr=False, eq=False)
class _Parameters:
    sensitivity: Annotated[
        list[str] | None, _option("Parameters", "Derivatives by these constants, or by all.", metavar="p,q")
    ] = None
    parameters: Annotated[
        list[str] | None,
        _option("Parameters", "Leave these constants open, for a closed form.", "--param", "-param", metavar="p,q"),
    ] = None
    max_function_terms: Annotated[int | None, _limit("Terms of a closed form; 100,000.")] = None


@dataclass(kw_only=True, repr=False, eq=False)
class CheckArguments(_Sweeps, _Parameters, _Files, _Formulas, Computation, _Host, _Input):
    """The arguments of ``check`` and ``compare``. The help lists the groups from the last to the first."""


@dataclass(kw_only=True, repr=False, eq=False)
class UniversalArguments(Computation):
    automaton: Annotated[str, _argument("A HOA file.")]


@dataclass(kw_only=True, repr=False, eq=False)
class TranslateArguments:
    formula: Annotated[str, _argument("LTL, as in PRISM or in Spot.")]
    format: Annotated[str, _option(None, "hoa or dot.", metavar="NAME")] = "hoa"
    translator: Annotated[str, _option(None, "spot, or a command.", metavar="NAME")] = "spot"
    timeout: Annotated[float | None, _option(None, "Time limit.", metavar="SECONDS")] = None


@dataclass(kw_only=True, repr=False, eq=False)
class DoctorArguments:
    json: Annotated[bool, _option(None, "Print JSON.", "--json")] = False


@dataclass(kw_only=True, repr=False, eq=False)
class ExamplesArguments:
    folder: Annotated[Path | None, _argument("Copy them there.")] = None

"""The command line's options, declared once."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(panel: str, help: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **settings)


def _limit(help: str) -> Any:
    return _option("Limits", help, metavar="N", show_default=False)


Model = Annotated[str, typer.Argument(help="A PRISM-language, JANI, DRN, UMB or .tra file.", show_default=False)]
PropertiesFile = Annotated[str | None, typer.Argument(help="A file of properties.", show_default=False)]
Properties = Annotated[
    list[str] | None, _option("Input", "A property; repeatable.", "-p", "--property", "-pf", metavar="TEXT")
]
Constants = Annotated[
    list[str] | None,
    _option("Input", "Constants; a range such as N=2:2:16 makes a sweep.", "--const", "-const", metavar="N=16,…"),
]
Host = Annotated[str, _option("Host", "Who builds the model: storm or prism.", metavar="NAME")]
JavaHeap = Annotated[
    str | None, _option("Host", "PRISM's memory, such as 8g.", "--java-heap", "-javamaxmem", metavar="SIZE")
]
Ltl2daTool = Annotated[
    str | None,
    _option("Host", "For compare: the host's external translator.", "--ltl2da-tool", "-ltl2datool", metavar="FILE"),
]
Ltl2daSyntax = Annotated[
    str,
    _option("Host", "Its syntax: lbt, spin, spot or rabinizer.", "--ltl2da-syntax", "-ltl2dasyntax", metavar="NAME"),
]

Translator = Annotated[str, _option("Method", "LTL to UBA: auto, tableau, spot, or a command.", metavar="NAME")]
Method = Annotated[str, _option("Method", "Treatment of SCCs: auto, or the paper's power or rank.", metavar="NAME")]
Normalizer = Annotated[str, _option("Method", "auto, or the paper's cut or nc.", metavar="NAME")]
NoReduce = Annotated[bool, _option("Method", "Build the paper's full reachable product.", "--no-reduce")]
Precision = Annotated[float, _option("Method", "Guaranteed relative error.", metavar="NUMBER")]
Exact = Annotated[bool, _option("Method", "Rational arithmetic.", "--exact")]
Disambiguate = Annotated[bool, _option("Method", "Let Spot repair an ambiguous automaton.", "--disambiguate")]

Json = Annotated[bool, _option("Output", "Print JSON.", "--json")]
Csv = Annotated[Path | None, _option("Output", "Write results as they arrive.", metavar="FILE")]
Plot = Annotated[Path | None, _option("Output", "Draw a sweep as .png, .svg or .pdf.", metavar="FILE")]
ExportStates = Annotated[Path | None, _option("Output", "Write the value in every state, as CSV.", metavar="FILE")]
Explain = Annotated[bool, _option("Output", "Show the recurrent SCCs, their cuts and the method.", "--explain")]
Draw = Annotated[Path | None, _option("Output", "Draw a small product as .dot or .svg.", metavar="FILE")]
Overwrite = Annotated[bool, _option("Output", "Replace output files that exist.", "--overwrite")]

Jobs = Annotated[int, _option("Sweeps", "Local processes.", "--jobs", "-j", metavar="N")]
Scheduler = Annotated[str | None, _option("Sweeps", "A Dask scheduler.", metavar="ADDRESS")]
Resume = Annotated[bool, _option("Sweeps", "Go on from the --csv file.", "--resume")]

Timeout = Annotated[
    float | None,
    _option("Limits", "Per property, and in compare per side (the host's default is 60).", metavar="SECONDS"),
]
MaxNesting = Annotated[int | None, _limit("Depth of a property; 1,000.")]
MaxStepBound = Annotated[int | None, _limit("Largest step bound; 10,000,000.")]
MaxAutomatonStates = Annotated[int | None, _limit("Size of an automaton; 10,000,000.")]
MaxProductStates = Annotated[int | None, _limit("Size of a product; 50,000,000.")]

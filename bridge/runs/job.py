"""A unit of work: one model to build, and everything to check on it. It can be pickled, and needs no files."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from bridge.building.supervisor import BuildSettings
from bridge.expressions import Constant
from bridge.host import HostAnswer, UnfitEngineError
from bridge.hosts import ENGINES, HostChoice, host_class
from bridge.models.source import ModelSource
from bridge.properties.document import Document
from bridge.runs.parameters import Parameters
from bridge.runs.record import Record
from ubacore.embedding import Options, require_count
from ubacore.errors import InputError

LTL2DA_SYNTAXES = {"lbt": "LBT", "spin": "Spin", "spot": "Spot", "rabinizer": "Rabinizer"}
HOST_SECONDS = 60.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    options: Options = field(default_factory=Options)
    host: HostChoice = field(default_factory=HostChoice)
    build: BuildSettings = field(default_factory=BuildSettings)
    compare: bool = False
    timeout: float | None = None
    ltl2da_tool: str | None = None
    ltl2da_syntax: str = "lbt"
    all_states: bool = False
    witnesses: int = 0
    exports_chain: bool = False
    parameters: Parameters = field(default_factory=Parameters)

    def __post_init__(self) -> None:
        host_class(self.host.name)
        if self.build.engine not in ENGINES:
            where = " in UBA_ENGINE" if self.build.is_a_preference else ""
            raise InputError(f"unknown engine {self.build.engine!r}{where}; choose from {', '.join(ENGINES)}")
        if self.timeout is not None and not self.timeout > 0:
            raise InputError(f"the time limit must be positive, not {self.timeout:g}")
        require_count(self.witnesses)
        if not self.build.is_a_preference:
            self.require_fit_for_engine()
        if self.ltl2da_syntax.lower() not in LTL2DA_SYNTAXES:
            raise InputError(f"unknown LTL syntax {self.ltl2da_syntax!r}; choose from {', '.join(LTL2DA_SYNTAXES)}")

    def with_parameters(self, parameters: Parameters) -> "Settings":
        """The settings with what parameters imply: the compiled engine, and for closed forms exact arithmetic."""
        if not (flag := parameters.flag):
            return self
        if self.build.engine != "compiled" and self.build.was_chosen:
            raise InputError(
                f"{flag} needs the compiled engine, which alone knows what each number is made of; leave out --engine"
            )
        if self.options.method != "auto":
            raise InputError(f"{flag} does not work with the method {self.options.method}, which is not certified")
        if parameters.open and (others := ["compare"] * self.compare + self.flags_for_single_states):
            raise InputError(f"{others[0]} needs values for all constants, and --param leaves some open")
        build = replace(self.build, engine="compiled", is_a_preference=False)
        options = replace(self.options, exact=self.options.exact or bool(parameters.open))
        return replace(self, build=build, options=options, parameters=parameters)

    def require_fit_for_engine(self) -> None:
        if self.build.is_symbolic and (flags := self.flags_for_single_states):
            raise UnfitEngineError(f"{flags[0]} must tell the model's states apart, which --engine symbolic has merged")

    @property
    def flags_for_single_states(self) -> list[str]:
        """Those of its settings that show states by their variables."""
        flags = {
            "--export-states": self.all_states,
            "--explain or --draw": self.options.explain,
            "--witness": self.witnesses,
            "--export-conditioned": self.exports_chain,
        }
        return [flag for flag, is_set in flags.items() if is_set]


class Point(NamedTuple):
    """One property for one set of constants."""

    position: int
    """Its place in the output."""
    property: int
    constants: dict[str, Constant]


@dataclass(frozen=True)
class Job:
    source: ModelSource
    document: Document
    settings: Settings
    model_constants: dict[str, Constant]
    points: tuple[Point, ...]
    varied: tuple[str, ...] = ()
    """The model constants in which the other jobs differ."""

    def blank_record(self, point: Point) -> Record:
        prop = self.document.properties[point.property]
        shown = {name: float(each) if isinstance(each, Fraction) else each for name, each in point.constants.items()}
        host = HostAnswer(self.settings.host.name, error="not run", has_run=False) if self.settings.compare else None
        return Record(prop.text, shown, prop.name, host=host)

    def failed(self, point: Point, error: BaseException) -> tuple[Point, Record]:
        record = self.blank_record(point)
        record.fail(error)
        return point, record

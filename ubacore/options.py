"""Settings of a check, validated in one place."""

from dataclasses import dataclass, field, fields

from ubacore.errors import InputError, LimitError

METHODS = ("auto", "power", "rank")
NORMALIZERS = ("auto", "cut", "nc")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Sizes past which a check is refused with a `LimitError`."""

    nesting: int = 1_000
    step_bound: int = 10_000_000
    automaton_states: int = 10_000_000
    product_states: int = 50_000_000
    function_terms: int = 100_000

    def __post_init__(self) -> None:
        for limit in fields(self):
            if not 0 < getattr(self, limit.name) <= 10**9:
                raise InputError(f"the limit {limit.name} must be between 1 and 1,000,000,000")

    @property
    def product_edges(self) -> int:
        """The limit on a product's edges: in proportion to that on its states, as far as 32-bit indices reach."""
        return min(8 * self.product_states + 1000, 2**31 - 2)

    def exceeded(self, name: str, what: str) -> LimitError:
        flag = "--max-" + name.replace("_", "-")
        return LimitError(f"{what} exceeds the limit of {getattr(self, name):,}; raise it with {flag} (Limits.{name})")

    def require(self, name: str, size: int, what: str) -> None:
        if size > getattr(self, name):
            raise self.exceeded(name, what)

    def require_automaton(self, states: int) -> None:
        self.require("automaton_states", states, f"the automaton's size, {states:,} states,")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `ubacore.check`, which documents them."""

    precision: float = 1e-6
    exact: bool = False
    translator: str = "auto"
    method: str = "auto"
    normalizer: str = "auto"
    reduce: bool = True
    disambiguate: bool = False
    explain: bool = False
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if not 1e-15 <= self.precision < 1:
            raise InputError(f"the precision must be at least 1e-15 and below 1, not {self.precision}; see --exact")
        for name, choices in (("method", METHODS), ("normalizer", NORMALIZERS)):
            if getattr(self, name) not in choices:
                raise InputError(f"unknown {name} {getattr(self, name)!r}; choose from {', '.join(choices)}")
        if self.exact and self.method != "auto":
            raise InputError(f"the method {self.method!r} works in floating point and cannot be exact")

    @property
    def caveat(self) -> str:
        """Why the result of one of the paper's methods has no bounds."""
        return f"the {self.method} method uses a tolerance, so the result is not certified"

    @property
    def full_product(self) -> bool:
        """Whether the paper's procedure was asked for, in place of the shortcuts around it."""
        return not self.reduce or self.method != "auto" or self.normalizer != "auto"

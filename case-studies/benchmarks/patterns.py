"""The specification patterns of Dwyer, Avrunin and Corbett: seven kinds of requirement in each of five scopes.

They are written with ``! & | X F G U`` alone, so that Storm and PRISM get the very same text.
"""

from collections.abc import Callable


def _implies(left: str, right: str) -> str:
    return f"(!{left} | {right})"


def _weak(left: str, right: str) -> str:
    return f"(({left} U {right}) | (G {left}))"


def _requirements(p: str, s: str, end: str | None) -> dict[str, str]:
    """The seven requirements as formulas, by name. Each holds from now until `end`, or for ever."""

    def always(formula: str) -> str:
        return _weak(formula, end) if end else f"(G {formula})"

    def sometime(formula: str) -> str:
        return f"((!{end}) U ({formula} & !{end}))" if end else f"(F {formula})"

    def unless(formula: str, release: str) -> str:
        return _weak(formula, f"({release} | {end})" if end else release)

    return {
        "absence": always(f"(!{p})"),
        "existence": sometime(p),
        "at most once": unless(f"(!{p})", f"({p} & {unless(p, f'(!{p} & ' + always(f'(!{p})') + ')')})"),
        "universality": always(f"({p} | !{s})"),
        "precedence": unless(f"(!{p})", s),
        "response": always(_implies(p, sometime(s))),
        "response chain": always(_implies(p, sometime(f"({s} & (X {sometime(p)}))"))),
    }


def patterns(p: str, s: str, q: str, r: str) -> dict[str, str]:
    """The 35 patterns as formulas. The requirements speak of `p` and `s`; scopes open at `q` and close at `r`."""
    p, s, q, r = (f"({atom})" for atom in (p, s, q, r))
    scopes: dict[str, tuple[str | None, Callable[[str], str]]] = {
        "globally": (None, lambda body: body),
        "before": (r, lambda body: _implies(f"(F {r})", body)),
        "after": (None, lambda body: _weak(f"(!{q})", f"({q} & {body})")),
        "between": (r, lambda body: f"(G {_implies(f'({q} & !{r} & (F {r}))', body)})"),
        "after-until": (r, lambda body: f"(G {_implies(f'({q} & !{r})', body)})"),
    }
    return {
        f"{name}, {scope}": within(body)
        for scope, (end, within) in scopes.items()
        for name, body in _requirements(p, s, end).items()
    }

"""Random models: several modules, actions, overlapping commands, repeated self-loops, deadlocks, renaming and formulas.

Every command is sound in every valuation that satisfies its guard, as PRISM's default engine demands.
"""

import random
from fractions import Fraction
from typing import NamedTuple

from untidy.terms import Scope, Terms, call, choice, decimal, infix, named, whole

NAMES = (
    "x",
    "y",
    "ma",
    "floor",
    "ceil",
    "smg",
    "player",
    "v0",
    "e0",
    "out_of_bounds",
    "uba_0",
    "_t",
    "abs",
    "s",
    "n",
    "k",
)
ACTIONS = ("go", "tick", "a0")


class Variable(NamedTuple):
    name: str
    values: tuple
    initial: object


class Command(NamedTuple):
    action: str
    guard: object
    branches: list
    """Pairs of a weight and a dictionary of updates."""


class Module(NamedTuple):
    name: str
    commands: list
    renaming: dict


class Model:
    """Without `logs`, all its numbers are rational. Unless it is `stiff`, plain iteration can solve it."""

    def __init__(self, seed, logs=True, stiff=True):
        self._probabilities = ("0.1", "0.3", "0.9999") if stiff else ("0.4", "0.3", "0.7")
        self.rng = rng = random.Random(seed)
        self.continuous_time = rng.random() < 0.4
        self._names = rng.sample(NAMES, len(NAMES))
        self._has_init_block = rng.random() < 0.15
        self.variables, self.modules, self.constants, self._blocks = [], [], {}, []
        self.terms = Terms(rng, [], [], [], logs)
        self._define_constants()
        shared = [self._variable() for _ in range(rng.random() < 0.3)]
        self._blocks += [f"global {self._declaration(each)}" for each in shared]
        own = [[self._variable() for _ in range(rng.randint(1, 2))] for _ in range(rng.choice((1, 2, 2)))]
        self._define_formulas()
        self._running = self._true_at_first() if rng.random() < 0.5 else None
        module_blocks = [self._module(f"m{index}", variables, shared) for index, variables in enumerate(own)]
        module_blocks += self._renamed_modules(own[0])
        self.initial = self._initial_states() if self._has_init_block else None
        self.system = self._system() if len(self.modules) > 1 and rng.random() < 0.25 else None
        self.labels = {name: self.condition(rng.randint(0, 2)) for name in ("a", "out_of_bounds")}
        self._blocks += [f'label "{name}" = {term.text};' for name, term in self.labels.items()]
        self.rewards = [self._rewards() for _ in range(2)]
        self._blocks.append(rng.choice(("ctmc", "stochastic") if self.continuous_time else ("dtmc", "probabilistic")))
        rng.shuffle(self._blocks)
        reward_blocks = [
            f"rewards {name}\n"
            + "".join(f"  {'' if a is None else f'[{a}] '}{g.text} : {v.text};\n" for a, g, v in items)
            + "endrewards"
            for name, items in zip(("", '"cost"'), self.rewards, strict=True)
        ]
        at = rng.randint(0, len(self._blocks))
        self.text = "\n".join([*self._blocks[:at], *module_blocks, *self._blocks[at:], *reward_blocks]) + "\n"

    def constant(self, name, real):
        return self.constants[name].value(Scope(lambda other: self.constant(other, real), real))

    def condition(self, depth):
        """A Boolean term that is neither rarely true nor rarely false."""
        while True:
            term = self.terms.boolean(depth)
            states = [{each.name: self.rng.choice(each.values) for each in self.variables} for _ in range(12)]
            if 3 <= sum(term.value(self.scope(state, float)) for state in states) <= 9:
                return term

    def _true_at_first(self):
        """As part of all guards, it makes deadlocks."""
        term = infix(self.condition(0), "|", self.condition(0))
        return term if term.value(self.scope({each.name: each.initial for each in self.variables}, float)) else None

    def _define_constants(self):
        rng, terms = self.rng, self.terms
        for name, keyword, term, pool in (
            (
                "p",
                rng.choice(("const double", "prob")),
                lambda: decimal(rng.choice(self._probabilities)),
                terms.reals,
            ),
            ("q", rng.choice(("const double", "rate")), lambda: infix(whole(1), "-", named("p")), terms.reals),
            ("K", rng.choice(("const int", "const")), lambda: call("mod", terms.integer(2), whole(4)), terms.integers),
            ("flag", "const bool", lambda: terms.boolean(1), terms.booleans),
        ):
            self.constants[name] = term()
            self._blocks.append(f"{keyword} {name} = {self.constants[name].text};")
            pool.append(named(name))

    def _variable(self):
        rng, name = self.rng, self._names.pop()
        low = rng.choice((0, 0, 1, -2, -1))
        values = (False, True) if rng.random() < 0.3 else tuple(range(low, low + rng.randint(2, 4)))
        (self.terms.booleans if values[0] is False else self.terms.integers).extend([named(name)] * 3)
        self.variables.append(Variable(name, values, values[0] if self._has_init_block else rng.choice(values)))
        return self.variables[-1]

    def _declaration(self, variable):
        kind = "bool" if variable.values[0] is False else f"[{variable.values[0]}..{variable.values[-1]}]"
        initial = f" init {str(variable.initial).lower()}" * (variable.initial != variable.values[0])
        return f"{variable.name} : {kind}{initial};"

    def _define_formulas(self):
        terms = self.terms
        for name, make, pool in (("f", terms.integer, terms.integers), ("g", terms.boolean, terms.booleans)):
            term = make(1)
            self._blocks.append(f"formula {name} = {term.text};")
            pool.append(named(name)._replace(value=term.value))

    def _module(self, name, own, shared):
        rng, commands = self.rng, []
        for _ in range(rng.randint(2, 5)):
            action = rng.choice(("", "", *ACTIONS))
            guard = self.condition(rng.randint(0, 2))
            guard = infix(guard, "|", self.condition(1)) if rng.random() < 0.6 else guard
            guard = infix(self._running, "&", guard) if self._running else guard
            writable = own if action else own + shared
            branches = [
                (weight, {each.name: self._update(each) for each in writable if rng.random() < 0.75})
                for weight in self._weights()
            ]
            commands.append(Command(action, guard, branches))
        self.modules.append(Module(name, commands, {}))
        lines = [self._declaration(each) for each in own]
        for action, guard, branches in commands:
            updates = [" & ".join(f"({v}'={term.text})" for v, term in each.items()) or "true" for _, each in branches]
            weighted = " + ".join(f"{w.within(1)} : {text}" for (w, _), text in zip(branches, updates, strict=True))
            lines.append(
                f"[{action}] {guard.text} -> {updates[0] if branches[0][0].text == '1' else weighted}; // {name}"
            )
        return "\n  ".join([f"module {name}", *lines]) + "\nendmodule"

    def _update(self, variable):
        if variable.values[0] is False:
            return self.terms.boolean(self.rng.randint(0, 2))
        low, high, value = variable.values[0], variable.values[-1], self.terms.integer(self.rng.randint(0, 2))
        own = named(variable.name)
        return self.rng.choice(
            (
                whole(self.rng.choice(variable.values)),
                infix(call("mod", value, whole(high - low + 1)), "+", whole(low)),
                call("max", whole(low), call("min", value, whole(high))),
                choice(infix(own, "<", whole(high)), infix(own, "+", whole(1)), whole(low)),
            )
        )

    def _weights(self):
        rng, one = self.rng, whole(1)
        counters = [named(each.name) for each in self.variables if each.values[0] is not False] or [whole(2)]
        digit = call("mod", infix(rng.choice(counters), "*", whole(7)), whole(8))
        tenths, power = infix(digit, "/", whole(10)), call("pow", named("p"), digit)
        signed = infix(decimal("0.25"), "*", call("pow", whole(-1), digit))
        choices = [
            [one],
            [named("p"), named("q")],
            [decimal("0.1"), decimal("0.2"), decimal("0.7")],
            [infix(one, "/", whole(3))] * 3,
            [tenths, infix(one, "-", tenths)],
            [power, infix(one, "-", power)],
            [infix(decimal("0.5"), op, signed) for op in "+-"],
        ]
        if self.continuous_time:
            choices += [
                [infix(digit, "+", decimal("0.5"))],
                [whole(3), digit],
                [infix(whole(2), "/", infix(digit, "+", one))],
            ]
        return rng.choice(choices)

    def _renamed_modules(self, own):
        """Each is a renaming of the one before."""
        blocks, base, total = [], "m0", {}
        while len(self.variables) + len(own) <= 5 and self.rng.random() < 0.5:
            if {total.get(each.name, each.name) for each in own} & {
                "floor",
                "ceil",
            }:  # PRISM would rename the function.
                break
            renaming = {total.get(each.name, each.name): self._names.pop() for each in own}
            renaming |= self.rng.choice(({}, {"go": "tick", "tick": "go"}, {"p": "q", "q": "p"}))
            total = renaming | {old: renaming.get(new, new) for old, new in total.items()}
            self.variables += [each._replace(name=total[each.name]) for each in own]
            self.modules.append(Module(f"m{len(self.modules)}", self.modules[0].commands, total))
            pairs = ", ".join(f"{old}={new}" for old, new in renaming.items())
            blocks.append(f"module {self.modules[-1].name} = {base} [ {pairs} ] endmodule")
            base = self.modules[-1].name
        return blocks

    def _initial_states(self):
        first = self.variables[0]
        default = infix(named(first.name), "=", whole(first.values[0])._replace(text=str(first.values[0]).lower()))
        term = infix(default, "|", self.terms.boolean(2))
        self._blocks.append(f"init {term.text} endinit")
        return term

    def actions_of(self, module):
        return sorted({module.renaming.get(each.action, each.action) for each in module.commands} - {""})

    def _system(self):
        """A tree of (operator, operands, argument), whose leaves are modules."""
        rng, known = self.rng, sorted({action for module in self.modules for action in self.actions_of(module)})
        tree, text = None, ""
        for module in rng.sample(self.modules, len(self.modules)):
            leaf, leaf_text = module, module.name
            if (own := self.actions_of(module)) and rng.random() < 0.4:
                old, new = rng.choice(own), rng.choice(("", *known))
                leaf, leaf_text = (
                    ("rename", [leaf], {old: new}),
                    leaf_text + (f"{{{old}<-{new}}}" if new else f"/{{{old}}}"),
                )
            op = rng.choice(("||", "|||", *(f"|[{action}]|" for action in known[:1])))
            tree, text = (
                ((op, [tree, leaf], set(known[:1])), f"({text} {op} {leaf_text})") if tree else (leaf, leaf_text)
            )
        self._blocks.append(f"system {text} endsystem")
        return tree

    def _rewards(self):
        actions = [None, None, "", *sorted({action for module in self.modules for action in self.actions_of(module)})]
        values = (whole(1), decimal("0.3"), infix(self.terms.positive(1), "/", whole(4)))
        return [(self.rng.choice(actions), self.terms.boolean(0), self.rng.choice(values)) for _ in range(3)]

    def scope(self, state, real, renaming=None):
        def lookup(name):
            name = (renaming or {}).get(name, name)
            if name in state:
                return state[name]
            value = self.constant(name, real)
            return value if isinstance(value, int) or real is float else Fraction(value)

        return Scope(lookup, real)

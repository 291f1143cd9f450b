"""JANI models, adjusted as JSON so that Storm cannot misread them."""

import json
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from bridge.properties.folding import Folding
from bridge.properties.syntax import Constant, Expr, literal, node
from ubacore.errors import InputError

_OPERATORS = {
    **{op: op for op in ("+", "-", "*", "/", "=", "<", ">", "pow", "log", "min", "max", "floor", "ceil")},
    **{"∧": "&", "∨": "|", "¬": "!", "⇒": "=>", "≠": "!=", "≤": "<=", "≥": ">=", "%": "mod", "ite": "?"},
}
_OPERANDS = ("if", "then", "else", "left", "right", "exp")
_MALFORMED = (KeyError, IndexError, TypeError, AttributeError, RecursionError)


def is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _document(source: str, text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}:{error.lineno}:{error.colno}: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source} is not a JANI model") from None


def _kind(declared: Any) -> str:
    base = declared.get("base") if isinstance(declared, dict) else declared
    return {"real": "double", "bool": "bool"}.get(str(base), "int")


def declared_constants(source: str, text: str) -> dict[str, tuple[str, bool]]:
    """The type of each constant, and whether the model gives it a value."""
    try:
        constants = _document(source, text).get("constants", [])
        return {each["name"]: (_kind(each["type"]), "value" in each) for each in constants}
    except _MALFORMED:
        raise InputError(f"{source} is not a JANI model") from None


class JaniModel:
    """Its constants are computed here, as those of the properties are, and written into the document."""

    def __init__(self, source: str, text: str, given: Mapping[str, Constant], folding: Folding) -> None:
        self._source, self._folding = source, folding
        self._document = document = _document(source, text)
        self.values = dict(given)
        """Those of all constants but the few that use what only Storm knows, such as π or a function."""
        try:
            for constant in document.get("constants", []):
                self._define(constant)
            document.pop("properties", None)
            document["automata"] = self._made_safe(document["automata"])
            scopes = [("", document), *((f"{each['name']}_", each) for each in document["automata"])]
            declared = [(prefix, each) for prefix, scope in scopes for each in scope.get("variables", [])]
            self.variable_order = [
                name
                for prefix, each in declared
                if not each.get("transient")
                for name in (prefix + each["name"], each["name"])
            ]
            """With the names that Storm may give to local ones."""
            self.transient = {each["name"] for _, each in declared if each.get("transient")}
        except _MALFORMED:
            raise InputError(f"{source} is not a JANI model") from None

    def _define(self, constant: dict[str, Any]) -> None:
        name, kind = constant["name"], _kind(constant["type"])
        if "value" in constant and (value := self._value(constant["value"], name)) is not None:
            if isinstance(value, float):
                raise InputError(f"{self._source}: the constant {name} is not finite; is there a division by zero?")
            if kind != "int" or value % 1 == 0:
                self.values[name] = int(value) if kind == "int" else value
        if name in self.values and kind != "double":
            constant["value"] = self.values[name]
        elif name in self.values and "value" not in constant:
            numerator, denominator = Fraction(self.values[name]).as_integer_ratio()
            is_short = max(abs(numerator), denominator) < 2**53
            quotient = {"op": "/", "left": float(numerator), "right": float(denominator)} if is_short else None
            constant["value"] = quotient or float(self.values[name])
        if isinstance(limits := constant["type"], dict) and name in self.values:
            low, high = (self._value(limits.get(f"{end}-bound")) for end in ("lower", "upper"))
            if (low is not None and self.values[name] < low) or (high is not None and self.values[name] > high):
                raise InputError(f"{self._source}: the value of the constant {name} is outside its bounds")
            constant["type"] = limits["base"]

    def _value(self, item: Any, constant: str = "") -> Constant | None:
        """Of an expression that is constant."""
        tree = self._tree(item, constant)
        return tree.value if tree and tree.op == "literal" else None

    def _tree(self, item: Any, constant: str) -> Expr | None:
        if isinstance(item, str):
            return literal(self.values[item], self._source) if item in self.values else None
        if isinstance(item, int | float):
            return literal(Fraction(repr(item)) if isinstance(item, float) else item, self._source)
        if not isinstance(item, dict) or (op := _OPERATORS.get(str(item.get("op")))) is None:
            return None
        operands = []
        for key in (key for key in _OPERANDS if key in item):
            if (operand := self._tree(item[key], constant)) is None:
                return None
            operands.append(operand)
        return self._folding.folded(node(op, *operands), operands, constant)

    def _made_safe(self, item: Any) -> Any:
        if isinstance(item, list):
            return [self._made_safe(each) for each in item]
        if not isinstance(item, dict):
            return item
        op = item.get("op")
        if op == "ite" and (condition := self._value(item["if"])) is not None:
            return self._made_safe(item["then" if condition else "else"])
        if op in ("/", "%") and self._value(item["right"]) == 0:  # Storm would die of it.
            raise InputError(
                f"{self._source}: there is a division by zero in {json.dumps(item, ensure_ascii=False)[:200]}"
            )
        item = {key: self._made_safe(value) for key, value in item.items()}
        if op == "%":  # Storm has -3 % 3 = 3.
            return {"op": "%", "left": item, "right": item["right"]}
        if op == "pow" and not (self._value(base := item["left"]) or -1) > 0:
            # Storm has pow(-1, 2) = -1.
            is_even = {
                "op": "=",
                "left": {
                    "op": "*",
                    "left": 2,
                    "right": {"op": "floor", "exp": {"op": "/", "left": item["right"], "right": 2.0}},
                },
                "right": item["right"],
            }
            magnitude = {"op": "max", "left": base, "right": {"op": "-", "left": 0, "right": base}}
            return {"op": "ite", "if": is_even, "then": {**item, "left": magnitude}, "else": item}
        return item

    def text(self, *, idle: bool = False) -> str:
        """With `idle`, every state has a self-loop too, so that none is a deadlock."""
        document = self._document
        if idle:
            used = document["system"]["elements"][0]["automaton"]
            rate = {"rate": {"exp": 1}} if document.get("type") == "ctmc" else {}
            automata = []
            for automaton in document["automata"]:
                places = [each["name"] for each in automaton["locations"] if automaton["name"] == used]
                loops = [{"location": name, "destinations": [{"location": name}], **rate} for name in places]
                automata.append({**automaton, "edges": [*automaton["edges"], *loops]})
            document = {**document, "automata": automata}
        return json.dumps(document)

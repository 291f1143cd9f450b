import pytest

import bridge
from bridge.expressions.printing import to_text
from bridge.language.parser import parse_program
from bridge.properties.parser import parse_path
from support import write
from untidy.models import Model


@pytest.mark.parametrize("term", ["2*x%4", "x%4*2", "7-x%2*3", "-x%4", "x*5%3%2", "12/x%2", "2^x%3", "x%3^2"])
def test_a_remainder_binds_alike_in_models_and_properties(term, tmp_path):
    text = f"dtmc formula f = {term}; module m x : [1..3] init 1; [] true -> 0.25:(x'=3) + 0.75:(x'=2); endmodule"
    assert bridge.check(write(tmp_path, "m.pm", text), f"P=? [ G f = {term} ]")[0].value == 1


def test_models_and_properties_have_the_same_expressions(cases):
    for seed in range(cases):
        text = Model(seed).terms.boolean(4).text
        in_model = parse_program("model", f"dtmc formula f = {text}; module m endmodule").definitions["f"].expr
        assert to_text(in_model) == to_text(parse_path(text, "property"))

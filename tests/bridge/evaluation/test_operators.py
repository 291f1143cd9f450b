import bridge
import brp_families
from support import FIVE, NEXT_A, WALK, enclosing_each, write


def test_the_papers_automaton_as_goal_and_as_condition(host, tmp_path):
    model = write(tmp_path, "m.pm", brp_families.MODEL.read_text() + "rewards true : 1; endrewards")
    automaton = f'HOA: {{"{write(tmp_path, "a.hoa", brp_families.unambiguous(8, repeat=False))}"}}'
    texts = [f"R=? [ {goal} || {given} ]" for goal in (automaton, brp_families.phi(8)) for given in (automaton, goal)]
    records = bridge.check(model, *texts, f"R=? [ {automaton} ]", constants="N=2,MAX=4", host=host, exact=True)
    assert len({record.exact for record in records[:4]}) == 1 and 11 < records[0].value < 14
    assert records[4].exact == "Infinity"


def test_an_automatons_proposition_does_not_hide_a_variable(tmp_path):
    text = NEXT_A.replace('"a"', '"won"')
    lost = f'HOA: {{"{write(tmp_path, "a.hoa", text)}", "won" <- !won}}'
    records = bridge.check(WALK, f"R=? [ {lost} || X !won ]", f"R=? [ X !won || {lost} ]", constants=FIVE)
    assert list(records) == enclosing_each([1, 1])

from complete_automata import complete
from support import NEXT_A, uba, write


def test_universal(tmp_path):
    whole, nearly = (write(tmp_path, f"{nearly}.hoa", complete(3, nearly=nearly)) for nearly in (False, True))
    assert "Almost universal: yes" in uba("universal", whole).out
    assert uba("universal", nearly, "--method", "power", "--json").results[0]["almost_universal"] is False
    assert uba("universal", write(tmp_path, "next.hoa", NEXT_A), "--exact", "--json").results[0]["exact"] == "1/2"
    done = uba("universal", write(tmp_path, "alternating.hoa", NEXT_A.replace("[t] 1", "[t] 1&2")))
    assert done.status == 2 and "alternating.hoa:3:15: this automaton is alternating" in done.err

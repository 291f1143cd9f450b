import shlex
import sys
from fractions import Fraction

import pytest

import ubacore

P, Q = Fraction(1, 4), Fraction(3, 4)
COIN = ubacore.Chain([[Q, P], [Q, P]], {"a": [0, 1], "Fail": [1, 0], "a b": [0, 1]})


@pytest.mark.parametrize("to_file", [False, True])
def test_external_translator(tmp_path, to_file):
    tool = tmp_path / "my tool; $(x).py"
    tool.write_text(
        "import sys\nassert sys.argv[1] == '(X p0)'\n"
        'print(\'HOA: v1 Start: 0 AP: 1 "p0" Acceptance: 0 t --BODY-- '
        "State: 0 [t] 1 State: 1 [0] 2 State: 2 [t] 2 --END--',"
        " file=open(sys.argv[2], 'w') if sys.argv[2:] else sys.stdout)"
    )
    command = shlex.join([sys.executable, str(tool)]) + " %f %O" * to_file
    assert ubacore.check(COIN, 'X "a b"', translator=command, exact=True).exact == P
    with pytest.raises(ubacore.InputError, match="exit status 1"):
        ubacore.check(COIN, "F a", translator=command)
    with pytest.raises(ubacore.InputError, match="cannot run the translator 'tableu'"):
        ubacore.check(COIN, "F a", translator="tableu")

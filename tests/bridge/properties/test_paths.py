import bridge
from support import FIVE, WALK


def test_a_conditional_result_says_so():
    meant_or, meant_so = bridge.check(WALK, "P=? [ F coins=3 || coins=2 ]", 'P=? [ X won || F "rich" ]', constants=FIVE)
    assert meant_or.notes == ["this is a conditional probability, given coins = 2; for 'or', write a single |"]
    assert meant_so.notes == ['this is a conditional probability, given F "rich"'] and meant_so.certified

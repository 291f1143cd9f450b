import json

from support import FIVE, RICH, WALK, uba

ON_WALK = (WALK, "--const", FIVE)


def test_doctor(monkeypatch, tmp_path):
    monkeypatch.setenv("PRISM_HOME", str(tmp_path))
    findings = json.loads(uba("doctor", "--json").out)
    assert findings["storm"]["found"] and not findings["prism"]["found"] and "download" in findings["prism"]["detail"]
    done = uba("check", *ON_WALK, "-p", RICH, "--host", "prism")
    assert done.status == 2 and "install PRISM 4.10 or 4.9" in done.err

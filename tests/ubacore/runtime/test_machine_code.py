def test_the_key_of_a_kernel_covers_the_constants_that_it_imports(monkeypatch):
    from ubacore.runtime.machine_code import digest_of
    from ubacore.solvers import certificate

    def key():
        return digest_of(getattr(certificate.certify, "py_func", certificate.certify), {})

    before = key()
    monkeypatch.setattr(certificate, "EPSILON", 2.0**-51)
    assert key() != before

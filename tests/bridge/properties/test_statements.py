from bridge.properties.document import Document
from ubacore import InputError, Limits


def test_an_error_spoils_one_property_only():
    text = 'P=? [ F "a" ]\nP=? [ F (\n  "b" ]\nR=? [ S ] // comment\n"n": P=? [ X &; P=? [\n G "c" ]'
    found = [
        (each.text, isinstance(each.expr, InputError)) for each in Document.read(None, [text], Limits()).properties
    ]
    assert found == [
        ('P=? [ F "a" ]', False),
        ('P=? [ F ( "b" ]', True),
        ("R=? [ S ]", False),
        ('"n": P=? [ X &', True),
        ('P=? [ G "c" ]', False),
    ]

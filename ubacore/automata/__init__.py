"""Automata over infinite words, and the HOA format.

A *letter* is a set of propositions. An edge has a *guard*, which is a Boolean formula that says on which letters it can
be taken, and *marks*, which are the acceptance sets that it is in. `structure` has the data, `acceptance` the
conditions over marks, `hoa` the reader and `writer` the output.
"""

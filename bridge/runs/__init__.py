"""Running properties on a model, and comparing with the host.

A *point* is one property with one set of constants, and a *job* is all points that share one built model. The `runner`
takes a job and a host, and gives a `record` for each point.
"""

"""``--sensitivity`` and ``--param``: how a property's result depends on constants that stay open.

The model is bound a second time, with those constants as names (`bridge.models.opened`), and the compiled engine tells
what each weight is made of. `subject` resolves one property in the same way. `asking` turns each of its operators into
the equations and the tables of `ubacore`. From there, `sensitivity` finds derivatives and `closed_forms` functions.
The latter need no values for the constants, but the search does, and so `generic` picks some.
"""

"""The built-in unambiguous tableau, constructed together with the chain."""

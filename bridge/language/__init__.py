"""Models in the PRISM language, read here so that they mean the same on every host.

    text ─parser▶ Program ─instance▶ Instance ─canonical▶ text for a host ─the host builds▶ audit

A *program* is the model as written. An *instance* is a program whose constants have values, with formulas, renamings
and ``system … endsystem`` written out. Its *canonical text* has every bracket, only generated names, and no form on
which the hosts differ. A *hazard* is a condition under which a command is an error, such as an update out of range.
Where `ranges` cannot rule it out, the canonical text disables the command under that condition, and the *audit* looks
for a reachable state that meets it.
"""

"""Bounds for one large SCC, from a guess that the certificate has checked.

A *preconditioner* solves x = B x + b roughly: `incomplete` factors, `multigrid`, or a library's sparse LU (`direct`).
`krylov` iteration makes a good guess of that, and `enclosing` turns the guess into bounds. They need to be narrow only
at the *wanted* nodes. A system is *stiff* if runs stay in it for so long that rounding swamps the certificate; then it
is cut at its `wells` if those are few and narrow. Otherwise `stiff` solves it, with `layered` vectors on a
`hierarchy` of groups of nodes. `choice` has the order in which all this is tried.
"""

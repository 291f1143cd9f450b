"""The expressions that models and properties share: one syntax, and one meaning.

    text ─lexer, parser▶ nodes ─resolving▶ nodes without definitions or constant parts

`operators` is the one table of what each operator takes, gives and computes. It has three *interpretations*: on
`constants`, on NumPy `columns` with an entry for each state, and on `intervals`. An expression is *plain* if it has
only variables and constants. `trees` builds and walks nodes, and `printing` writes them out.
The names that most modules need are offered here.
"""

from bridge.expressions.constants import Constant
from bridge.expressions.nodes import Apply, Bound, Expr, Filter, Hoa, Label, Literal, Name, Query
from bridge.expressions.operators import Op, Type
from bridge.expressions.places import Where, located
from bridge.expressions.trees import connected, names_in, node, op_of, value_of, walk

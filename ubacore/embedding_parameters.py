"""The part of `embedding` that only questions about parameters need. The others do not wait for its imports."""

from ubacore.parameters.functions import Function, Functions
from ubacore.parameters.signed import Signed
from ubacore.parameters.symbolic import functions_of
from ubacore.parameters.tables import Column, Tables
from ubacore.parameters.tape import slopes_of
from ubacore.questions.parametric import Questions, derivative_of, turns_for_derivatives
from ubacore.solvers.equations import Equations

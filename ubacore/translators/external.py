"""Any LTL-to-HOA tool as a translator. It is run without a shell, and sees only the atoms p0, p1, …"""

import shlex
import subprocess

from ubacore.automata.automaton import Automaton
from ubacore.automata.hoa import parse_hoa
from ubacore.errors import InputError, LimitError
from ubacore.ltl import formula as ltl
from ubacore.ltl import writing
from ubacore.ltl.formula import Formula
from ubacore.options import Limits
from ubacore.runtime.processes import die_with_parent, is_own_process
from ubacore.runtime.scratch import ScratchFolder
from ubacore.text import decode, read_bytes
from ubacore.translators.spot_translator import unrolled

_MAX_OPERATORS = 1_000_000


def external_automaton(command: str, formula: Formula, limits: Limits) -> Automaton:
    """The automaton from `command`. ``%f`` is the formula, else it is appended; ``%O`` is the output, else stdout."""
    formula = unrolled(formula)
    if writing.text_length(formula) > _MAX_OPERATORS:
        raise LimitError("the formula is too long to write out for an external translator; use the tableau")
    names = {name: f"p{index}" for index, name in enumerate(ltl.atoms(formula))}
    text = writing.to_text(formula, names.__getitem__)
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"cannot split the translator command {command!r}: {error}") from None
    if not words:
        raise InputError("the translator is empty; give auto, tableau, spot or a command")
    with ScratchFolder() as folder:
        output = folder.path / "automaton.hoa"
        arguments = [word.replace("%f", text).replace("%O", str(output)) for word in words]
        try:
            finished = subprocess.run(
                arguments if "%f" in command else [*arguments, text],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                preexec_fn=die_with_parent if is_own_process() else None,
            )
        except OSError as error:
            message = f"cannot run the translator {words[0]!r}: {error.strerror}; give auto, tableau, spot or a command"
            raise InputError(message) from None
        if finished.returncode:
            detail = finished.stderr.decode(errors="replace").strip()[-500:]
            raise InputError(f"the translator {words[0]!r} failed with exit status {finished.returncode}: {detail}")
        source = f"the output of {words[0]}"
        hoa = decode(read_bytes(output) if "%O" in command else finished.stdout, source)
    automaton = parse_hoa(hoa, source=source, limits=limits)
    if unknown := set(automaton.propositions) - set(names.values()):
        raise InputError(f"{source} has propositions that the formula lacks: {', '.join(sorted(unknown))}")
    return automaton.renamed({short: name for name, short in names.items()})

"""Writing a Pyomo model as an LP, MPS or NL file that other solvers read as the same model."""

import re
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.label import LPFileLabeler, ShortNameLabeler

_RESERVED = {
    # HiGHS reads the start of a name such as inflow as a number.
    "lp": r"(?:min|max)(?:imi[sz]e|imum)?|s_?t_?|subject|such|bounds?|free|bin(?:ary|aries)?|gen(?:erals?)?"
    r"|int(?:egers?)?|semis?|sos[12]?|end|lazy|user|(?:inf|nan).*",
    "mps": r"name|objsense|rows|columns|rhs|ranges|bounds|sos|endata",
}


def write_model(model: Any, path: Path, kind: str) -> None:
    plain = LPFileLabeler()

    def label(component: Any) -> str:
        name = plain(component)
        return f"_{name}" if re.fullmatch(_RESERVED[kind], name, re.IGNORECASE) else name

    # These formats take few signs, so y[C4+] and y[C4-] would share a name. The second gets a number.
    options = {} if kind == "nl" else {"labeler": ShortNameLabeler(240, "_", labeler=label)}
    _with_members_in_a_row(model).write(str(path), format=kind, io_options=options)
    if kind == "lp":
        # SCIP takes no space between a power's sign and its exponent.
        path.write_bytes(path.read_bytes().replace(b" ^ 2", b" ^2"))


def _with_members_in_a_row(model: Any) -> Any:
    """Pyomo leaves out a variable that is in no row, or its bounds, though its place in an SOS keeps its neighbours
    apart. So a copy of the model gets a row that sums the members into a free variable, which restricts nothing."""
    if not any(True for _ in model.component_data_objects(pyo.SOSConstraint, active=True)):
        return model
    model, block = model.clone(), pyo.Block(concrete=True)
    sets = model.component_data_objects(pyo.SOSConstraint, active=True)
    members = {id(member): member for own in sets for member in own.get_variables()}
    model.add_component(unique_component_name(model, "sos_members"), block)
    block.total = pyo.Var()
    block.row = pyo.Constraint(expr=block.total == pyo.quicksum(members.values()))
    return model

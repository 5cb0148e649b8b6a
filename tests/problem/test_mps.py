"""The core file means what it means to HiGHS and SCIP, and no line of it is dropped without a word."""

import math

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.repn import generate_standard_repn

import hedgerow as hr

CORE = """NAME mill
ROWS
 N cost
 L room
 G need
COLUMNS
 make cost -1 room 1
 buy cost 1 need 1
RHS
 side room 10 need 4
ENDATA
"""
MAKE = " make cost -1 room 1\n"
MARKED = (MAKE, f" a 'MARKER' 'INTORG'\n{MAKE} b 'MARKER' 'INTEND'\n")
pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")


def added(text):
    return "ENDATA", f"{text}\nENDATA"


def solved(folder, *changes):
    """As much as there is room for is made, at a gain of 1 each, and 4 are bought on average."""
    text = CORE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "mill.cor").write_text(text)
    (folder / "mill.tim").write_text("TIME\nPERIODS\n make room now\n buy need later\nENDATA\n")
    (folder / "mill.sto").write_text("STOCH\nINDEP DISCRETE\n RHS need 3 0.5\n RHS need 5 0.5\nENDATA\n")
    return hr.solve(hr.read_smps(folder / "mill.cor"), hr.Scenario())


@pytest.mark.parametrize(
    ("changes", "made"),
    [
        ([MARKED], 1),
        ([MARKED, added("BOUNDS\n LO b make 0")], 10),
        ([MARKED, added("BOUNDS\n UP b make 2.5")], 2),
        ([added("BOUNDS\n UI make 2.5")], 2),
        ([added("BOUNDS\n BV b make")], 1),
        ([added("BOUNDS\n MI b make\n UP b make -2")], -2),
        ([added("BOUNDS\n UP b make -2\n LO b make -5")], -2),
        ([added("BOUNDS\n UP b make 1e30")], 10),
        ([("\n ", "\n")], 10),
        ([("\n ", "\n"), ("side", "RHS")], 10),
        ([("\n", "\n  ")], 10),
        ([(" side", ""), ("room 10", "room 1.0D1")], 10),
        ([("RHS\n", "RHS side\n"), added(" side room 10")], 10),
        ([("room 10", "room 1e30"), added("BOUNDS\n UP b make 7")], 7),
        ([(" L room", " E room"), added("RANGES\n r room 3")], 13),
        ([(" L room", " E room"), added("RANGES\n r room -3")], 10),
        ([(" L room", " G room"), added("RANGES\n r room -3")], 13),
        ([(" L room", " G room"), added("RANGES\n r room 1e30\nBOUNDS\n UP b make 70")], 70),
    ],
)
def test_forms_of_the_core(changes, made, tmp_path):
    assert solved(tmp_path, *changes).objective == pytest.approx(4 - made)


@pytest.mark.parametrize("sense", ["OBJSENSE MAX", "OBJSENSE\n MAXIMIZE", "OBJSENSE\nmax"])
def test_the_sense_and_the_constant(sense, tmp_path):
    changes = [("ROWS", f"{sense}\nROWS"), ("cost 1", "cost -2"), ("cost -1", "cost 1"), added(" side cost -100")]
    assert solved(tmp_path, *changes).objective == pytest.approx(10 - 2 * 4 + 100)


def test_limits_that_leave_no_optimum(tmp_path):
    assert solved(tmp_path, added("BOUNDS\n LO b make 0\n UP b make -2")).status is hr.Status.INFEASIBLE
    assert solved(tmp_path, ("room 10", "room 1e30")).status is hr.Status.UNBOUNDED


@pytest.mark.parametrize(
    ("changes", "made", "message"),
    [
        ([added(" other room 2\n other need 1")], 10, "line 11: 'other' is left out.* RHS .*'side'.* 1 more"),
        ([added("BOUNDS\n UP b make 7\n UP c make 3")], 7, "line 13: 'c' is left out.* BOUNDS"),
        ([(" L room", " E room"), added("RANGES\n r room 1\n s room 5")], 11, "line 13: 's' is left out.* RANGES"),
        ([added("BOUNDS\n UP b make 7\n UP b make 3")], 3, "line 13: this replaces the upper bound .* line 12"),
        ([added("BOUNDS\n UP b make -2")], -2, "line 12: 'make' has a negative upper bound and no lower one"),
        ([added("RANGES\n r cost 1")], 10, "line 12: the range of 'cost' is left out"),
        ([(" L room", " N other\n L room")], 10, "line 4: 'other' is left out, as the objective is 'cost'"),
        ([("ROWS", "OBJNAME\n cost\nROWS\n N other")], 10, "line 5: 'other' is left out, as the objective is 'cost'"),
        ([("ENDATA", "ENDATA\n* a comment\nBOUNDS")], 10, "line 13: the text from here on follows ENDATA"),
    ],
)
def test_a_line_that_is_left_out_or_in_doubt_gets_a_warning(changes, made, message, tmp_path):
    with pytest.warns(hr.HedgerowWarning, match=message):
        assert solved(tmp_path, *changes).objective == pytest.approx(4 - made)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((MAKE, f" S1 a 'MARKER' 'SOSORG'\n{MAKE}"), "line 7: the marker 'SOSORG' is not read"),
        (added("SOS\n S1 SOS s 1"), "line 11: the section 'SOS' is not read"),
        (added("QCMATRIX room\n make make 1"), "line 11: the section 'QCMATRIX' is not read"),
        (("COLUMNS", "LAZYCONS\n L more\nCOLUMNS"), "line 6: the section 'LAZYCONS' is not read"),
        (("ROWS", "OBJSENSE\n MOST\nROWS"), "line 3: the sense must be MIN or MAX"),
        (("ROWS", "OBJNAME room\nROWS"), "line 2: 'room' is not a row of the kind N"),
        (("ROWS", " stray\nROWS"), "line 2: this line belongs to no section"),
        (("room 1\n", "room 1e30\n"), "line 7: '1e30' stands for infinity"),
        (("room 10", "room 1_0"), "line 10: '1_0' is not a number"),
        (("room 10", "room -1e30"), "line 10: the row 'room' cannot have the right-hand side -inf"),
        (added(" side cost 1e30"), "line 11: the row 'cost' cannot have"),
        (added(" side room 11"), "line 11: the row 'room' already has another value"),
        (added("BOUNDS\n LO b make 1e30"), "line 12: the column 'make' cannot have the lower bound inf"),
        ((MAKE, f"{MAKE} make room 1\n"), "line 8: the column 'make' already has an entry in the row 'room'"),
        ((MAKE, f"{MARKED[1]} make need 1\n"), "line 10: the column 'make' stands both inside and outside"),
        ((" L room", " L my room"), "line 4: .* A name may not hold a space"),
    ],
)
def test_what_cannot_be_read_is_refused_by_line(change, message, tmp_path):
    with pytest.raises(hr.InputError, match=message):
        solved(tmp_path, change)


def random_program(seed):
    """Every kind of bound and row, around a point that meets them. Only the column `last` is in the row `final`."""
    rng = np.random.default_rng(seed)
    point, columns, rows = rng.integers(-4, 5, rng.integers(2, 9)).astype(float), {}, {}
    for j, value in enumerate(point):
        ends = [(-math.inf, math.inf), (-math.inf, value + 1), (value - 2, math.inf), (value - 1, value + 3)]
        ends += [(value, value), (0, 1), (0, math.inf), (0, 6)]
        lower, upper = ends[rng.integers(len(ends))]
        point[j] = np.clip(value, lower, upper)
        is_integer = bool(seed % 2 and rng.random() < 0.6)
        columns[f"c{j}"] = (lower, upper, is_integer, float(rng.choice([0, round(rng.normal(), 3)], p=[0.2, 0.8])))
    for i in range(rng.integers(1, 8)):
        slopes = rng.normal(size=len(point)).round(3) * (rng.random(len(point)) < 0.6) * 10.0 ** rng.integers(-2, 3)
        level = float(slopes @ point)
        ends = [(-math.inf, level + 1), (level - 1, math.inf), (level, level), (level - 1.5, level + 2)]
        rows[f"r{i}"] = (*ends[rng.integers(4)], {f"c{j}": float(a) for j, a in enumerate(slopes) if a})
    rows |= {f"box{j}": (-20, 20, {name: 1.0}) for j, name in enumerate(columns) if columns[name][3]}
    sense = int(rng.choice([1, -1]))
    return (
        columns | {"last": (0, 9, False, sense)},
        rows | {"final": (2, math.inf, {"last": 1.0})},
        sense,
        seed % 3 * 1.5,
    )


def through_highs(program, path):
    """HiGHS writes the program. Then a fresh HiGHS gives its own reading of the file, and the optimum."""
    (columns, rows, sense, constant), writer, reader = program, highspy.Highs(), highspy.Highs()
    writer.silent(), reader.silent()
    for j, (name, (lower, upper, is_integer, cost)) in enumerate(columns.items()):
        writer.addCol(cost, lower, upper, 0, [], [])
        writer.changeColIntegrality(j, highspy.HighsVarType(int(is_integer)))
        writer.passColName(j, name)
    for i, (name, (lower, upper, slopes)) in enumerate(rows.items()):
        writer.addRow(lower, upper, len(slopes), list(map(list(columns).index, slopes)), list(slopes.values()))
        writer.passRowName(i, name)
    writer.changeObjectiveSense(highspy.ObjSense(sense))
    writer.changeObjectiveOffset(constant)
    writer.writeModel(str(path))
    reader.readModel(str(path))
    lp = reader.getLp()
    kinds = [int(kind) == 1 for kind in lp.integrality_] or [False] * lp.num_col_
    columns = dict(zip(lp.col_names_, zip(lp.col_lower_, lp.col_upper_, kinds, lp.col_cost_, strict=True), strict=True))
    rows = {name: (lp.row_lower_[i], lp.row_upper_[i], {}) for i, name in enumerate(lp.row_names_)}
    for j, name in enumerate(lp.col_names_):
        for k in range(*lp.a_matrix_.start_[j : j + 2]):
            rows[lp.row_names_[lp.a_matrix_.index_[k]]][2][name] = lp.a_matrix_.value_[k]
    reader.setOptionValue("mip_rel_gap", 0.0)
    reader.run()
    assert reader.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (columns, rows, int(lp.sense_), lp.offset_), reader.getObjectiveValue()


def through_scip(program, path):
    (columns, rows, sense, constant), writer, reader = program, pyscipopt.Model(), pyscipopt.Model()
    writer.hideOutput(), reader.hideOutput()
    made = {}
    for name, (lower, upper, is_integer, _) in columns.items():
        kind = "C" if not is_integer else "B" if (lower, upper) == (0, 1) else "I"
        made[name] = writer.addVar(name, kind, max(lower, -1e20), min(upper, 1e20))
    for name, (lower, upper, slopes) in rows.items():
        body = pyscipopt.quicksum(slope * made[column] for column, slope in slopes.items())
        writer.addCons(pyscipopt.ExprCons(body, lhs=max(lower, -1e20), rhs=min(upper, 1e20)), name)
    cost = pyscipopt.quicksum(column[3] * made[name] for name, column in columns.items())
    writer.setObjective(cost + constant, "minimize" if sense == 1 else "maximize")
    writer.writeProblem(str(path), verbose=False)
    reader.readProblem(str(path))

    def ends(*values):
        return [math.copysign(math.inf, value) if abs(value) >= 1e20 else value for value in values]

    columns = {
        v.name: (*ends(v.getLbOriginal(), v.getUbOriginal()), v.vtype() != "CONTINUOUS", v.getObj())
        for v in reader.getVars()
    }
    rows = {c.name: (*ends(reader.getLhs(c), reader.getRhs(c)), reader.getValsLinear(c)) for c in reader.getConss()}
    read = columns, rows, 1 if reader.getObjectiveSense() == "minimize" else -1, reader.getObjoffset()
    reader.optimize()
    assert reader.getStatus() == "optimal"
    return read, reader.getObjVal()


def our_reading(model):
    def ends(lower, upper):
        return -math.inf if lower is None else lower, math.inf if upper is None else upper

    def slopes(form):
        return {v.index(): slope for v, slope in zip(form.linear_vars, form.linear_coefs, strict=True)}

    model.rhs["final"], cost = 2, generate_standard_repn(model.cost.expr)
    variables = model.component_data_objects(pyo.Var)
    columns = {v.index(): (*ends(*v.bounds), v.is_integer(), slopes(cost).get(v.index(), 0)) for v in variables}
    rows = {name: (*ends(c.lb, c.ub), slopes(generate_standard_repn(c.body))) for name, c in model.row.items()}
    return columns, rows, int(model.cost.sense), cost.constant


def flat(program):
    columns, rows, sense, constant = program
    found = {(name, k): float(value) for name, column in columns.items() for k, value in enumerate(column)}
    for name, (lower, upper, slopes) in rows.items():
        found |= {(name, key): value for key, value in {"lower": lower, "upper": upper, **slopes}.items()}
    return found | {"sense": sense, "constant": constant}


@pytest.mark.parametrize("through", [through_highs, through_scip])
@pytest.mark.parametrize("seed", range(30))
def test_a_solver_and_we_read_its_own_file_alike(through, seed, tmp_path):
    program = random_program(seed)
    theirs, optimum = through(program, tmp_path / "random.mps")
    columns = "".join(f" {name} {'later' if name == 'last' else 'now'}\n" for name in program[0])
    rows = "".join(f" {name} {'later' if name == 'final' else 'now'}\n" for name in program[1])
    (tmp_path / "random.tim").write_text(f"TIME\nPERIODS EXPLICIT\n now\n later\nROWS\n{rows}COLUMNS\n{columns}ENDATA")
    (tmp_path / "random.sto").write_text("STOCH\nINDEP DISCRETE\n RHS final 1 0.5\n RHS final 3 0.5\nENDATA")
    problem = hr.read_smps(tmp_path / "random.mps")
    assert flat(our_reading(problem.model)) == pytest.approx(flat(theirs), rel=1e-14)
    assert hr.solve(problem, hr.Scenario(), hr.Solver(gap=1e-9)).objective == pytest.approx(optimum, abs=1e-5)

"""A spec as the program that a user would write, in the user's units. It is the text that is run, and shown."""

import numpy as np

from .spec import JOINT, RULES

HEAD = "import hedgerow as hr\nimport pandas as pd\nimport pyomo.environ as pyo\nfrom numpy import array, inf\n"
HEAD += "from scipy import stats\n\nm = pyo.ConcreteModel()"
MARGIN = 0.5
"""How far the support of a Wasserstein ball with recourse reaches past the samples."""
FIXED_BOX = 0.8
"""The size of the box in an intersection."""
BALANCE = 0.5
TIME_LIMIT = 2


def script(spec):
    """It defines `problem`, `method` and `solver`."""
    # A time limit would send a rule another way, by a coarser rule.
    solver = "solver = None" if spec.method in RULES else f"solver = hr.Solver(time_limit={TIME_LIMIT})"
    return "\n".join([HEAD, *model(spec), f"problem = hr.Problem({problem(spec)})", f"method = {method(spec)}", solver])


def breakpoints(spec):
    """One for each Param, on no sample."""
    return np.round(spec.ends.mean(axis=0), 2) + 0.203


def outcomes(spec, points, params=slice(None)):
    return spec.units.param_offset[params] + spec.units.param_scale[params] * points


def written(numbers):
    return f"array({np.asarray(numbers, dtype=float).tolist()})"


def number(own):
    return f"{own:.15g}"


def converted(spec, form):
    """The same form, of the user's variables and Params."""

    def back(scale, offset):
        matrix = np.diag(np.append(1 / scale, 1))
        matrix[:-1, -1] = -offset / scale
        return matrix

    units = spec.units
    return back(units.variable_scale, units.variable_offset).T @ form @ back(units.param_scale, units.param_offset)


def expression(spec, form):
    variables = [f" * m.{variable.name}" for variable in spec.variables] + [""]
    params = [f" * m.u[{k}]" for k in range(spec.depth)] + [""]
    terms = [f"{number(form[j, k])}{params[k]}{variables[j]}" for j, k in zip(*np.nonzero(form), strict=True)]
    return " + ".join(terms).replace("+ -", "- ") or "0"


def model(spec):
    units = spec.units
    nominal = dict(enumerate(outcomes(spec, spec.mean).tolist()))
    yield f"m.u = pyo.Param(range({spec.depth}), mutable=True, initialize={nominal})"
    for variable, scale, offset in zip(spec.variables, units.variable_scale, units.variable_offset, strict=True):
        ends = (
            number(offset + scale * end) if np.isfinite(end) else "None" for end in (variable.lower, variable.upper)
        )
        yield f"m.{variable.name} = pyo.Var(bounds=({', '.join(ends)}){', within=pyo.Integers' * variable.integer})"
    for row, scale in zip(spec.rows, units.row_scale, strict=True):
        yield constraint(spec, row, scale)
    for k, (kind, places) in enumerate(spec.ordered_sets):
        members = ", ".join(f"m.{spec.variables[j].name}" for j in places)
        yield f"m.ordered{k} = pyo.SOSConstraint(rule=lambda m: ([{members}], {[1, 2, 3][: len(places)]}), sos={kind})"
    cost = units.cost_scale * converted(spec, spec.cost)
    cost[-1, -1] += units.cost_offset
    sign, sense = (-1, "maximize") if spec.maximise else (1, "minimize")
    yield f"m.cost = pyo.Objective(expr={expression(spec, sign * cost)}, sense=pyo.{sense})"


def constraint(spec, row, scale):
    if row.bounds is not None:
        form = -converted(spec, row.sides[0]) * spec.units.variable_scale[row.bounds]
        form[row.bounds] = 0
        return f"m.{spec.variables[row.bounds].name}.setub({expression(spec, form)})"
    body, rest = scale * converted(spec, row.form), np.zeros_like(row.form)
    if spec.seed % 7 > 1:
        # Most users put what holds no variable on the other side.
        rest[-1], body[-1] = -body[-1], 0

    def end(level):
        form = rest.copy()
        form[-1, -1] += scale * level
        return expression(spec, form)

    if row.lower == row.upper:
        relation = f"{expression(spec, body)} == {end(row.lower)}"
    elif len(row.sides) == 2:
        relation = f"({end(row.lower)}, {expression(spec, body)}, {end(row.upper)})"
    elif spec.seed % 7 == 2 and spec.method == "Scenario" and row.upper == np.inf and row.is_uncertain:
        relation = f"{expression(spec, body)} >= hr.maximum({end(row.lower)}, {end(row.lower - 1)})"
    else:
        relation = expression(spec, body) + (f" <= {end(row.upper)}" if row.upper < np.inf else f" >= {end(row.lower)}")
    return f"m.{row.name} = pyo.Constraint(expr={relation})"


def shape(spec, source=None):
    """The set that the source declares or, with none, that the method is to learn."""
    params, geometry = list(source.params if source else range(spec.depth)), spec.geometry
    scale, centre = spec.units.param_scale[params], outcomes(spec, geometry["centre"], params)
    if spec.shape == "polyhedron":
        matrix = geometry["normals"] / scale
        return f"hr.Polyhedron({written(matrix)}, {written(geometry['limits'] + matrix @ centre)})"
    if spec.shape == "factors":
        return f"hr.Factors({written(centre)}, {written(scale[:, None] * geometry['loadings'])}, {BALANCE})"
    stated = []
    if source:
        reach = scale * source.reach
        stated = ["1"] * (spec.size is None or spec.method not in ("Robust", "JointChance"))
        stated += [f"center={written(centre)}", f"scale={written(reach)}"]
        if spec.shape == "ellipsoid":
            stated[-1] = f"covariance={written(np.outer(reach, reach) * geometry['correlation'])}"
        if spec.shape == "interval":
            stated = [written(centre - reach), written(centre + reach)]
    if spec.shape == "intersection":
        return f"hr.Box({', '.join([str(FIXED_BOX), *stated[-2:]])}) & hr.Polyhedral({', '.join(stated)})"
    return f"hr.{spec.shape.title()}({', '.join(stated)})"


def knowledge(spec):
    entries = []
    for source in spec.sources:
        params = list(source.params)
        names = tuple(f"u[{k}]" for k in params)
        if source.kind == "set":
            known = shape(spec, source)
        elif source.kind == "uniform":
            low, high = (outcomes(spec, end, params) for end in source.ends)
            known = f"stats.uniform({written(low)}, {written(high - low)})"
        else:
            points = outcomes(spec, source.points, params)
            if (spec.units.param_scale != 1).any():
                # Converting units leaves equal values a last digit apart.
                points[1::2] = np.nextafter(points[1::2], np.inf)
            if source.kind == "table":
                # A set's plain arrays follow the table's order. Without them, the order must not matter.
                order = slice(None, None, 1 if spec.shape in ("polyhedron", "factors") else -1)
                return f"pd.DataFrame({written(points[:, order])}, columns={list(names[order])})"
            weights = f", {source.weights.tolist()}" * bool(np.ptp(source.weights))
            known = f"hr.Scenarios({written(points)}{weights})"
        entries.append(f"{names}: {known}")
    return "{" + ", ".join(entries) + "}"


def problem(spec):
    given = ["m", knowledge(spec), str(spec.reliabilities[JOINT])]
    if named := [group for group in spec.groups if group.name != JOINT][::-1]:
        groups = (f"{own.name!r}: hr.Group({[row.name for row in own.rows]}, {own.reliability})" for own in named)
        given.append("groups={" + ", ".join(groups) + "}")
    if hard := [row.name for row in spec.rows if row.named_hard]:
        given.append(f"hard={hard}")
    given.append(f"objective={spec.measure if len(spec.measure) > 1 else next(iter(spec.measure))!r}")
    if {"cvar", "quantile"} & set(spec.measure):
        given.append(f"quantile={spec.level}")
    decided = {variable.name: variable.stage for variable in spec.variables if variable.stage}
    if spec.has_controls:
        given.append(f"controls={list(decided)}")
    elif spec.timing == "recourse" and spec.seed % 5:
        given.append(f"recourse={list(decided)}")
    elif decided:
        observed = {f"u[{k}]": stage for k, stage in enumerate(spec.observed) if stage < np.inf}
        given += [f"observed={observed}", f"decided={decided}"]
    return "".join(f"\n    {argument}," for argument in given) + "\n"


def method(spec):
    settings = {name: repr(own) for name, own in spec.settings.items() if name != "named"}
    if spec.size is not None:
        settings["size"] = repr(spec.size)
    if (spec.method == "JointChance" or spec.settings.get("named")) and spec.sources[-1].kind != "set":
        settings["set"] = shape(spec)
    if spec.method == "Wasserstein" and spec.later.any():
        low, high = outcomes(spec, spec.ends + np.array([[-MARGIN], [MARGIN]]))
        ends = (f"pd.Series({written(end)}, {[f'u[{k}]' for k in range(spec.depth)]})" for end in (low, high))
        settings["support"] = f"hr.Interval({', '.join(ends)})"
    if spec.method in RULES[2:4]:
        places = outcomes(spec, breakpoints(spec)).tolist()
        settings["breakpoints"] = repr({f"u[{k}]": [places[k]] for k in range(spec.depth) if spec.observed[k] < np.inf})
    if spec.method == "Hybrid":
        settings["rule"] = "hr.Affine()"
    return f"hr.{spec.method}({', '.join(f'{name}={own}' for name, own in settings.items())})"

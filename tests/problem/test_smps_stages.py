"""SMPS files of several stages, against trees that are built node by node and against published optima."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import hedgerow as hr

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")


def written(folder, last, stochastic):
    """In each period a depot buys up to 6 units, or any number at 9, meets the demand, and keeps the rest at 0.2."""
    periods = range(1, last + 1)
    columns = "".join(
        f" buy{t} cost 2 flow{t} 1\n rush{t} cost 9 flow{t} 1\n keep{t} cost 0.2 flow{t} -1\n"
        + f" keep{t} flow{t + 1} 1\n" * (t < last)
        for t in periods
    )
    rows, sides = "".join(f" E flow{t}\n" for t in periods), "".join(f" RHS flow{t} 3\n" for t in periods)
    bounds, starts = "".join(f" UP b buy{t} 6\n" for t in periods), "".join(f" buy{t} flow{t} P{t}\n" for t in periods)
    (folder / "depot.cor").write_text(
        f"NAME\nROWS\n{rows} N cost\nCOLUMNS\n{columns}RHS\n{sides}BOUNDS\n{bounds}ENDATA"
    )
    (folder / "depot.tim").write_text(f"TIME\nPERIODS\n{starts}ENDATA")
    (folder / "depot.sto").write_text(f"STOCH\n{stochastic}ENDATA")
    return folder / "depot.cor"


def optimum(paths):
    """Each path is its probability and, for each period, its node's name, demand and price."""
    nodes = {}
    for probability, path in paths:
        for t, (name, demand, price) in enumerate(path):
            node = nodes.setdefault((t, name), [len(nodes), 0, demand, price, t and nodes[t - 1, path[t - 1][0]]])
            node[1] += probability
    flows, costs = np.zeros((len(nodes), len(nodes), 3)), []
    for k, probability, _, price, parent in nodes.values():
        flows[k, k] = 1, 1, -1
        if parent:
            flows[k, parent[0], 2] = 1
        costs += [probability * price, probability * 9, probability * 0.2]
    demands, bounds = [node[2] for node in nodes.values()], [(0, 6), (0, None), (0, None)] * len(nodes)
    return linprog(costs, A_eq=flows.reshape(len(nodes), -1), b_eq=demands, bounds=bounds).fun


def objective(path):
    return hr.solve(hr.read_smps(path), hr.Scenario()).objective


@pytest.mark.parametrize("seed", range(25))
def test_a_random_tree_of_scenarios(seed, tmp_path):
    """With only two demands, branches often agree for a period and differ later, and they must stay apart."""
    rng = np.random.default_rng(seed)
    last, count = int(rng.integers(3, 6)), rng.integers(2, 10)
    text, paths, known = "SCENARIOS DISCRETE\n", [], {"ROOT": [("core", 3, 2)] * last}
    for k, probability in enumerate(rng.dirichlet(np.ones(count)).tolist()):
        parent, start = rng.choice(list(known)), rng.integers(2, last + 1)
        text, path = text + f" SC s{k} {parent} {probability!r} P{start}\n", list(known[parent])
        for t in range(start, last + 1):
            _, demand, price = path[t - 1]
            if t == last or rng.random() < 0.5:
                text += f" RHS flow{t} {(demand := rng.choice([3, 11]))}\n"
            if rng.random() < 0.2:
                text += f" buy{t} cost {(price := rng.choice([1, 5]))}\n"
            path[t - 1] = k, demand, price
        known[f"s{k}"] = path
        paths.append((probability, path))
    assert objective(written(tmp_path, last, text)) == pytest.approx(optimum(paths))


def test_branches_with_the_same_values_are_told_apart(tmp_path):
    """The depot learns in period 2 whether period 3 needs 9 units, and only then buys 3 ahead."""
    text = "SCENARIOS\n SC calm ROOT 0.5 P2\n RHS flow3 0\n SC busy ROOT 0.5 P2\n RHS flow3 9\n"
    problem = hr.read_smps(written(tmp_path, 3, text))
    assert problem.names == ("rhs[flow3]", "node[2]")
    assert hr.solve(problem, hr.Scenario()).objective == pytest.approx(2 * (3 + 3 + 4.5) + 0.5 * 3 * 0.2)


@pytest.mark.parametrize("section", ["INDEP", "BLOCKS"])
@pytest.mark.parametrize("seed", range(4))
def test_independent_stages_stay_separate_laws(section, seed, tmp_path):
    rng, text, stages = np.random.default_rng(seed), f"{section} DISCRETE\n", []
    for t in (2, 3, 4):
        demands, prices = rng.choice(12, 2, replace=False), rng.choice(np.arange(1, 6), 2, replace=False)
        if section == "INDEP":
            text += f" RHS flow{t} {demands[0]} P{t} 0.3\n RHS flow{t} {demands[1]} P{t} 0.7\n"
            text += f" buy{t} cost {prices[0]} 0.5\n buy{t} cost {prices[1]} 0.5\n"
            stages.append(
                [(p / 2, demand, price) for p, demand in zip((0.3, 0.7), demands, strict=True) for price in prices]
            )
        else:
            text += f" BL b{t} P{t} 0.3\n RHS flow{t} {demands[0]}\n buy{t} cost {prices[0]}\n"
            text += f" BL b{t} P{t} 0.5\n buy{t} cost {prices[1]}\n BL b{t} P{t} 0.2\n RHS flow{t} {demands[1]}\n"
            stages.append([(0.3, demands[0], prices[0]), (0.5, demands[0], prices[1]), (0.2, demands[1], prices[0])])
    paths = [
        (np.prod([step[0] for step in steps]), [((), 3, 2), *((steps[: t + 1], *steps[t][1:]) for t in range(3))])
        for steps in itertools.product(*stages)
    ]
    problem = hr.read_smps(written(tmp_path, 4, text))
    seen = [{problem.observed[name] for name in names} for names in problem.uncertain]
    assert seen == [{t} for t in (2, 3, 4) for _ in range(2 if section == "INDEP" else 1)]
    assert problem.decided["y[keep3]"] == 3
    assert hr.solve(problem, hr.Scenario()).objective == pytest.approx(optimum(paths))


@pytest.mark.parametrize(("period", "kept"), [("P2", 0.5 * 3), ("P3", 3)])
def test_a_value_is_seen_in_the_period_that_the_file_states(period, kept, tmp_path):
    """Without the news in period 2, three units are bought ahead in any case, and are left over half of the time."""
    text = f"INDEP DISCRETE\n RHS flow3 3 {period} 0.5\n RHS flow3 9 {period} 0.5\n"
    assert objective(written(tmp_path, 3, text)) == pytest.approx(2 * (3 + 3 + 6) + 0.2 * kept)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("INDEP\n RHS flow2 1 P3 1\n", "line 3: .* is needed in period 2, but is only seen in period 3"),
        ("INDEP\n RHS flow2 1 P9 1\n", "line 3: 'P9' is not a period of the time file"),
        ("BLOCKS\n BL b P2 0.5\n RHS flow3 1\n BL b P3 0.5\n", "line 5: the period differs from that in line 3"),
        ("SCENARIOS\n SC a ROOT 1\n RHS flow2 1\n", "line 3: it has 4 fields, and needs 5"),
        (
            "SCENARIOS\n SC a ROOT 0.5 P2\n SC b a 0.5 P3\n RHS flow2 1\n",
            "line 4: this scenario branches in period 3, but differs in the right-hand side of 'flow2', of period 2",
        ),
    ],
)
def test_a_law_that_contradicts_the_periods_is_refused(text, message, tmp_path):
    with pytest.raises(hr.InputError, match=message):
        hr.read_smps(written(tmp_path, 3, text))


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("lands3_dep.cor.gz", 722.583667),
        ("lands3_indep.cor.gz", 719.206667),
        ("KandW3R.cor.gz", 2613),
        ("pltexpa3_6.cor.gz", -13.969368),
        ("wat_10_C_32.cor.gz", -2611.919384),
        ("4node16.cor.gz", 423.0125),
        ("scip/pltexpA2_6.smps", -9.479354),
    ],
)
def test_published_instances(name, published, root):
    if not (path := root.parent / "shared/real/smps" / name).exists():
        pytest.skip("The published instances are not beside the project")
    assert objective(path) == pytest.approx(published, rel=1e-6)

"""Solving an LP or MPS file with each optional solver that is installed, without mgdsl."""

import re
import shutil
import subprocess
import warnings
from importlib.util import find_spec

LARGEST_LICENSED = 100_000  # bytes of a file that the size-limited editions can surely solve


def other_optima(path):
    """Each reader's optimum by its name, with None for an infeasible problem."""
    readers = [each for each in (cbc, glpsol) if shutil.which(each.__name__)]
    if path.stat().st_size <= LARGEST_LICENSED:
        readers += [each for each in (gurobipy, xpress, cplex) if find_spec(each.__name__)]
    return {each.__name__: each(path) for each in readers}


def cbc(path):
    log = subprocess.run(["cbc", path, "solve"], capture_output=True, text=True, check=True).stdout
    assert not re.search("###|ignores|[1-9]\\d* errors", log), log
    if found := re.search(r"(?m)^(?:Objective value:|Optimal objective) +(\S+)", log):
        return float(found[1])
    assert "infeasible" in log.lower(), log
    return None


def glpsol(path):
    form, out = "--lp" if path.suffix == ".lp" else "--freemps", path.with_suffix(".sol")
    done = subprocess.run(
        ["glpsol", form, path, "--mir", "-w", out], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE", done.stdout):
        return None
    assert "OPTIMAL" in done.stdout, done.stdout
    return float(re.search(r"(?m)^s .* (\S+)$", out.read_text())[1])


def gurobipy(path):
    import gurobipy as gp

    with gp.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gp.read(str(path), env) as model:
        model.optimize()
        return None if model.Status == gp.GRB.INFEASIBLE else model.ObjVal


def xpress(path):
    with warnings.catch_warnings(action="ignore"):  # it announces its licence
        import xpress as xp

        problem = xp.problem()
    problem.setControl({"outputlog": 0, "miprelstop": 0, "miprelcutoff": 0})
    problem.readProb(str(path))
    _, status = problem.optimize()
    return None if status == xp.SolStatus.INFEASIBLE else problem.attributes.objval


def cplex(path):
    from cplex import Cplex

    with Cplex(str(path)) as model:
        model.parameters.mip.tolerances.mipgap.set(0)
        model.solve()
        found = model.solution
        return None if "infeasible" in found.get_status_string() else found.get_objective_value()

"""Plans four weeks of production in PuLP, with a cost for each week in which the line runs."""

import pulp

import upom

demands = [20, 35, 10, 40]
problem = pulp.LpProblem("plan", pulp.LpMinimize)
made = [problem.add_variable(f"made_{week}", lowBound=0) for week in range(4)]
runs = [problem.add_variable(f"runs_{week}", cat="Binary") for week in range(4)]
stock = [pulp.lpSum(made[: week + 1]) - sum(demands[: week + 1]) for week in range(4)]

problem += 50 * pulp.lpSum(runs) + 0.8 * pulp.lpSum(stock)
for week in range(4):
    problem += stock[week] >= 0, f"demand_{week}"
    problem += made[week] <= 70 * runs[week], f"capacity_{week}"

problem.solve(upom.pulp.Upom(timeLimit=5, msg=False))
print(problem.solverModel.status, problem.objective.value(), [amount.value() for amount in made])

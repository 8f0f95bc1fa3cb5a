"""Chooses the best projects within a budget."""

import dimod

import upom

a, b, c = dimod.Binaries("abc")
cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(-(3 * a + 4 * b + 5 * c + 4 * a * b))
cqm.add_constraint(2 * a + 3 * b + 4 * c <= 5, label="budget")

best = upom.UpomSampler().sample_cqm(cqm, time_limit=1, seed=0).first
print([name for name, chosen in best.sample.items() if chosen], best.energy, best.is_feasible)

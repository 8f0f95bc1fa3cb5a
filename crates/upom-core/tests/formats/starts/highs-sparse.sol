Model status
Optimal

# Primal solution values
Feasible
Objective 10
Objective_bound 10
MIP_rel_gap 0
# Columns -2 sparse
b 1 1
lots 3 2

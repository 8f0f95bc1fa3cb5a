Model status
Optimal

# Primal solution values
Feasible
Objective 10
Objective_bound 10
MIP_rel_gap 0
# Columns 4
a 0
b 1
lots 3
c 0
# Rows 2
room 4
a 1

# Dual solution values
None

# Basis
HiGHS_basis_file v2
None

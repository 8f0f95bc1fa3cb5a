c Problem:    m
c Rows:       3
c Columns:    4
c Non-zeros:  10
c Status:     INTEGER OPTIMAL
c Objective:  obj = 10 (MAXimum)
c
s mip 3 4 o 10
i 1 4
i 2 1
i 3 10
j 1 0
j 2 1
j 3 3
j 4 0
e o f

# Solution for model obj
# Objective value = 10
a 0
b 1
lots 3
c 0

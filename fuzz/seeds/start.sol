# A partial start
solution status: optimal
objective value: 3
a 1 (obj:3)
b c 2.5e0

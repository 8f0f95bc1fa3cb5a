4 2 : Number of columns and rows for primal or dual solution or basis
T Primal solution
F Dual solution
F Basis
Columns
-0 
1 
3 
-0 
Rows
4 
1 

Problem:    m
Rows:       3
Columns:    4 (4 integer, 3 binary)
Non-zeros:  10
Status:     INTEGER OPTIMAL
Objective:  obj = 10 (MAXimum)

   No.   Row name        Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 room                        4                           4 
     2 a                           1                           1 
     3 obj                        10                             

   No. Column name       Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 a            *              0             0             1 
     2 b            *              1             0             1 
     3 lots         *              3             0             3 
     4 c            *              0             0             1 

Integer feasibility conditions:

KKT.PE: max.abs.err = 0.00e+00 on row 0
        max.rel.err = 0.00e+00 on row 0
        High quality

KKT.PB: max.abs.err = 0.00e+00 on row 0
        max.rel.err = 0.00e+00 on row 0
        High quality

End of output

name,solution
a,0
b,1
lots,3
c,0

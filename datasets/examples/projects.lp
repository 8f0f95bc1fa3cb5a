\ Choose projects within a budget and a head count. Some pairs are worth more together.
\Problem name: projects
Maximize
 worth: 14 website + 20 app + 11 warehouse + 9 training + 16 robots + 7 audit
   + [ 12 website * app + 16 warehouse * robots - 6 app * robots ]/2
Subject To
 budget: 5 website + 9 app + 6 warehouse + 2 training + 8 robots + 3 audit <= 20
 staff: 2 website + 4 app + 3 warehouse + training + 2 robots + audit <= 8
 robots_need_warehouse: robots - warehouse <= 0
 compliance: training + audit >= 1
Binary
 website app warehouse training robots audit
End

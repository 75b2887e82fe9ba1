"""The first stage: search for the best plan, using the subproblems' cuts in place of the recourse cost.

lshaped.py is the default method, single_cut.py is the paper's method, and extensive.py solves the whole model as one
MIP. The other files are the parts of the first two.

A first-stage "point" is a vector (z, U, h): whether each candidate site is built, its spaces, and its stock. A "plan"
is a point in which every z is 0 or 1 and the building rules hold.
"""

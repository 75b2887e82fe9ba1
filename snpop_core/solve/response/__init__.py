"""The second stage (recourse): each storm's lowest-cost response to a plan, and the Benders cuts that it yields.

subproblems.py is the entry point. It solves a block of scenarios (block.py) with one of three solvers (folded_lp.py,
response_lp.py or simplex/), and turns the dual values into cuts (cuts.py).
"""

"""The results of a solve: the plan, its cost and bound, and the flows of evacuees and supplies in each storm."""

"""What a solve gives: the plan, its proof, and each storm's flows."""

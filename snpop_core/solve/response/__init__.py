"""The second stage: each storm's least-cost response to a plan, and the cuts that it gives."""

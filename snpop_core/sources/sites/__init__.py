"""Add, move, pool and propose a study's sites."""

"""What does a storm do to these places? Functions of tables, which a study can call."""

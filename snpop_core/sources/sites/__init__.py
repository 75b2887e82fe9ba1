"""Adding, moving, pooling and proposing a study's sites."""

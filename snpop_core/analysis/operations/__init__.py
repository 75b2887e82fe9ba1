"""Plan the operations for one storm: which shelters open, where evacuees go, and how supplies are shared."""

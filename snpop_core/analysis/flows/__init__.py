"""Following evacuees and shipments: which flows to show, and why each one is as it is."""

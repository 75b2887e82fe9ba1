"""The maps, charts and sentences that the dashboard, the command line and the exports share."""

"""Select the flows of evacuees and supplies to show, and explain why a flow goes where it does."""

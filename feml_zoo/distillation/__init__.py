"""From a learned operator to a formula."""

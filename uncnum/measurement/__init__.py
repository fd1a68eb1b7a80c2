"""Making inputs and reading results."""

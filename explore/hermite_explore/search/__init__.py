"""The search for the cheapest formats, and what is measured around its winner."""

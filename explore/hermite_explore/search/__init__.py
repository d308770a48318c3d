"""The search for the cheapest formats that meet the targets."""

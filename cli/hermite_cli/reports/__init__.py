"""Results as text for a terminal, as JUnit XML and as web pages."""

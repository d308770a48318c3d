"""The jobs that need only the models, one module for each command."""

"""One module for each subcommand. Its `register(app)` adds it."""

"""Everything that needs the model function itself."""

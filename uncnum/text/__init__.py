"""Numbers to text and back. This layer knows floats only."""

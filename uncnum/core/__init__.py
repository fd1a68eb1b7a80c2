"""Inputs, the rule table, gradients and the scalar type."""

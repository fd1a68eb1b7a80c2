"""Monte Carlo propagation (JCGM 101), and its comparison with first order.

Read `monte_carlo.py` first. `sampling.py` draws the inputs and `trials.py` runs the model.
"""

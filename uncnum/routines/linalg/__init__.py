"""numpy's linear algebra: products, linear systems and decompositions.

Read `systems.py` first. Each routine solves the nominal problem, then adds the first-order change.
"""

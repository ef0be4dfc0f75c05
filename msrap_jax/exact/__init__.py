"""Dynamic programmes over subsystems, and the bounds that prune and prove them.

Throughout, a design's *loss* is -log(availability), and amounts are the kernel's scaled integers.
"""

"""What do the flags of lost atoms say about a shot's errors? Read `loss_odds` first.

It gives each shot its own probabilities for the errors of the loss's envelope. They depend on when
each atom was lost, which `loss_times` infers from the flags, and from what `evidence` finds in the
detection events.
"""

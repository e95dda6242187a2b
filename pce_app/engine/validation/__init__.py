"""Signal checks by a separate validator: the PCE's side, the validator, and their PCEP.

May import `booking` and `peers`.
"""

"""Traffic control: plans each vehicle around the others' predicted times, and enforces only the order.

It reads no clock and knows nothing of jobs. `control.py` is the way in.
"""

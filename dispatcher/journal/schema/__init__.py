"""What the journal and the export store, apart from the engine's classes, which may change freely.

A dataclass here is a JSON object, and a named tuple is a JSON array. Users' files hold these names and this
order, so a field may only be added, at the end and with a default. `state` and `records` import nothing of
the engine; `mapping` converts between the two.
"""

"""The journal: what happened and what was decided, written before anything is published."""

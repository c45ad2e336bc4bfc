"""VDA 5050 2.0, 2.1 and 3.0: assignments become orders, and states become reports."""

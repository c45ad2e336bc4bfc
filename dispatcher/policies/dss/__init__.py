"""Dispatching with stochastic simulation (Choe, Park and Ryu, 2008), and the rules it is measured against."""

"""The container terminal of Choe, Park and Ryu (2008). Its world shares no code with the rollouts."""

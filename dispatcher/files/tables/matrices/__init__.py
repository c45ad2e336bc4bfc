"""From-to matrices, of trips or of distances."""

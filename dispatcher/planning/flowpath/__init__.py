"""One direction for every aisle, so that the trips are as short as they can be."""

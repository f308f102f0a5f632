"""What follows from an estimate: the network as a whole, predictions and responses."""

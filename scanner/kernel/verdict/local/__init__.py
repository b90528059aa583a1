"""What a linearisation says, be it of the flow or of the map from one lap to the next."""

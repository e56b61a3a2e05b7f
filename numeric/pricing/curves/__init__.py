"""Today's zero-coupon curve, and building it from published rates."""

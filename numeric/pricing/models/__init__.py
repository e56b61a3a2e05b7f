"""Short-rate models under the pricing measure, on their own curve or on today's."""

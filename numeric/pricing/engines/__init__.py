"""The ways to find a price: closed forms, a backward equation, and simulation."""

"""The law of a step of a vector diffusion. The state is the last axis of every array."""

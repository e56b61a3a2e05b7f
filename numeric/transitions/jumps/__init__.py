"""The methods for a process with jumps: its exact law, its series and its numerical density."""

"""The engine: replicates advance in lockstep, one in each lane of the CPU's vector registers."""

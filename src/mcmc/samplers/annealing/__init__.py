"""The inner workings of the samplers that lead from a reference law to the target."""

"""Samplers that follow the gradient. They share an integrator, an adaptation and a schedule."""

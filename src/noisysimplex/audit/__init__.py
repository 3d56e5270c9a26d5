"""Checking a results folder, tracing a number in it, and packing it for others."""

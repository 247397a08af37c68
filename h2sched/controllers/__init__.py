"""The controllers, and the hull and guard that bound them."""

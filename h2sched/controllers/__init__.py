"""The controllers, which propose each day's delivery, behind one protocol."""

"""Plotly figures for the dashboard and the reports."""

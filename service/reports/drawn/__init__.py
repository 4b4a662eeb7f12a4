"""The record, reduced to what the dashboard can draw: a chart, a timeline, a calendar and a report."""

"""Transition tables from spreadsheets."""

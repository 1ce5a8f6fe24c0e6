"""Runs, their figures and their files in MLflow."""

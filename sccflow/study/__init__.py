"""Tracking, benches and tuning."""

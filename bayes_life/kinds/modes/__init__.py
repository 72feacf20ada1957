"""Competing failure modes whose causes were recorded."""

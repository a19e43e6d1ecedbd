"""Reads and safely writes what is kept on disk: settings, pianos and studies."""

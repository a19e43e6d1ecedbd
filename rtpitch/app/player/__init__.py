"""An open recording's parts: its analysis, its notes and their edits, and its study."""

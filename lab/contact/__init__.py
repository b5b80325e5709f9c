"""First contact with a radio: `gmdss devices --test`. Private."""
